// What only a store on PostgreSQL does.

#include <future>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "tests/server/store_fixture.h"

namespace stdgmrf {
namespace {

class PostgresStoreTest : public StoreFixture {
 protected:
  PostgresStoreTest() : StoreFixture(Database::kPostgres) {}

  // Listens, as a server does, until the database's health is as wanted.
  void AwaitHealth(bool sound) {
    while (store_->database().health().ok() != sound)
      store_->database().AwaitChanges(std::chrono::milliseconds(20), {});
  }

  absl::Status WriteOne(int64_t time) {
    const StoredObservation row = {{0}, time, 0, 1};
    return store_->Write(model_, {}, {&row, 1}).status();
  }

  PostgresProcess& postgres_ = PostgresProcess::Shared();
};

TEST_F(PostgresStoreTest, ReplicasThatStartTogetherMakeTheTablesOnce) {
  const std::string url = PostgresProcess::Shared().NewDatabase();
  std::vector<std::jthread> replicas(8);
  for (std::jthread& replica : replicas)
    replica = std::jthread([&] { EXPECT_EQ(OpenPostgres(url).status(), absl::OkStatus()); });
  replicas.clear();
  EXPECT_EQ(RunSql(url, "SELECT sum(version) FROM format"), 2);
  RunSql(url, "UPDATE format SET version = 99");
  EXPECT_TRUE(Fails(OpenPostgres(url), absl::StatusCode::kFailedPrecondition, "newer"));
}

TEST_F(PostgresStoreTest, NoErrorRepeatsThePassword) {
  for (const auto& [password, words] : {std::pair("secret", "check the user, password"),
                                        {"a@secret", "%40"},
                                        {"secret/secret", "%2F"},
                                        {"secret%", "%25"}}) {
    const absl::Status status =
        OpenPostgres(absl::StrReplaceAll(url_, {{PostgresProcess::kPassword, password}})).status();
    EXPECT_FALSE(absl::IsUnavailable(status));
    EXPECT_THAT(status.ToString(), testing::HasSubstr(words));
    EXPECT_THAT(status.ToString(), testing::Not(testing::HasSubstr("secret")));
  }
}

TEST_F(PostgresStoreTest, AnotherReplicaHearsOfAWrite) {
  const auto other = Must(OpenPostgres(url_));
  EXPECT_THAT(other->AwaitChanges({}, {}), testing::IsEmpty());
  Must(WriteOne(0));
  EXPECT_THAT(other->AwaitChanges(std::chrono::minutes(1), {}), testing::ElementsAre(model_));
}

TEST_F(PostgresStoreTest, AFullOrReadOnlyDatabaseIsNotBlamedOnThePassword) {
  const std::string name = url_.substr(url_.rfind('/') + 1);
  for (const auto& [change, words] :
       {std::pair("SET default_transaction_read_only = on", "read-only"),
        {"CONNECTION LIMIT 0", "too many connections"}}) {
    postgres_.Administer(absl::StrCat("ALTER DATABASE ", name, " ", change));
    const absl::Status status = OpenPostgres(url_).status();
    EXPECT_TRUE(Fails(status, absl::StatusCode::kUnavailable, words));
    EXPECT_THAT(status.ToString(), testing::Not(testing::HasSubstr("password")));
  }
}

TEST_F(PostgresStoreTest, WhileAStandbyIsAwayWritesFailWithThatCauseAndReadsGoOn) {
  postgres_.Set("synchronous_standby_names", "'away'");
  const absl::Cleanup restore = [&] { postgres_.Set("synchronous_standby_names", "DEFAULT"); };
  // The setting takes a moment to reach every process.
  auto writing = std::async(std::launch::async, [&] {
    for (int64_t time = 0;; ++time) {
      if (absl::Status status = WriteOne(time); !status.ok()) return status;
    }
  });
  AwaitHealth(false);
  for (const absl::Status& status : {writing.get(), WriteOne(-1), store_->database().health()})
    EXPECT_TRUE(Fails(status, absl::StatusCode::kUnavailable, "synchronous standby"));
  Must(store_->LoadModel(model_));

  postgres_.Set("synchronous_standby_names", "DEFAULT");
  AwaitHealth(true);
  Must(WriteOne(-1));
}

TEST_F(PostgresStoreTest, ExportsThatNobodyReadsLeaveConnectionsForOtherCalls) {
  std::promise<void> resume;
  const std::shared_future<void> resumed = resume.get_future();
  std::atomic<int> begun = 0;
  const ModelReader stalled = {[&](const StoredModel&) {
    ++begun;
    resumed.wait();
    return absl::OkStatus();
  }};
  std::vector<std::jthread> exports(kDefaultStoreConnections);
  for (std::jthread& thread : exports)
    thread = std::jthread([&] { EXPECT_TRUE(store_->ReadModel(model_, stalled).ok()); });
  while (begun < kDefaultStoreConnections / 4) std::this_thread::yield();
  EXPECT_TRUE(store_->coordinator().CountModels().ok());
  EXPECT_THAT(Stored(model_), testing::IsEmpty());
  EXPECT_EQ(begun, kDefaultStoreConnections / 4);
  resume.set_value();
}

}  // namespace
}  // namespace stdgmrf
