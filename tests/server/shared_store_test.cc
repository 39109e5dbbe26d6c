// What only a store that replicas share does.

#include <thread>

#include "absl/strings/str_replace.h"
#include "tests/server/store_fixture.h"

namespace stdgmrf {
namespace {

class SharedStoreTest : public StoreFixture {
 protected:
  static constexpr std::chrono::hours kLease{1};

  SharedStoreTest() : StoreFixture(Database::kPostgres) {}

  std::optional<ClaimedTraining> Claim(bool only_requested = false) {
    return Must(trainings_.Claim(only_requested, kLease));
  }
  void EndAllLeases() {
    RunSql(url_, "UPDATE trainings SET lease_end = lease_end - interval '2 hours'");
  }

  std::unique_ptr<Store> other_ = Must(Open());
  TrainingTable& trainings_ = other_->coordinator()->trainings();
};

TEST_F(SharedStoreTest, ReplicasThatStartTogetherMakeTheTablesOnce) {
  const std::string url = PostgresProcess::Shared().NewDatabase();
  std::vector<std::jthread> replicas(8);
  for (std::jthread& replica : replicas)
    replica = std::jthread([&] { EXPECT_EQ(PostgresStore::Open(url).status(), absl::OkStatus()); });
  replicas.clear();
  EXPECT_EQ(RunSql(url, "SELECT sum(version) FROM format"), 2);
  RunSql(url, "UPDATE format SET version = 99");
  EXPECT_TRUE(Fails(PostgresStore::Open(url), absl::StatusCode::kFailedPrecondition, "newer"));
}

TEST_F(SharedStoreTest, NoErrorRepeatsThePassword) {
  for (const auto& [password, words] : {std::pair("secret", "check the user, password"),
                                        {"a@secret", "%40"},
                                        {"secret/secret", "%2F"},
                                        {"secret%", "%25"}}) {
    const absl::Status status =
        PostgresStore::Open(absl::StrReplaceAll(url_, {{PostgresProcess::kPassword, password}}))
            .status();
    EXPECT_FALSE(absl::IsUnavailable(status));
    EXPECT_THAT(status.ToString(), testing::HasSubstr(words));
    EXPECT_THAT(status.ToString(), testing::Not(testing::HasSubstr("secret")));
  }
}

TEST_F(SharedStoreTest, AChangeFromAnOldEditionIsRefusedWhole) {
  const StoredObservation row = {{1}, 0, 0, 1};
  Must(store_->Write(model_, std::vector<std::string>{"wind"}, {&row, 1}));
  Must(store_->ReplaceSpecification(model_, "first", {0}));
  EXPECT_TRUE(IsConflict(other_->ReplaceSpecification(model_, "second", {0}).status()));
  EXPECT_TRUE(IsConflict(other_->AddVersion(model_, {1, "d", "m"}, {1}, {0})));
  EXPECT_TRUE(IsConflict(other_->DeleteBefore(model_, 5, {0}).status()));
  EXPECT_TRUE(
      IsConflict(other_->Write(model_, std::vector<std::string>{"rain"}, {&row, 1}).status()));
  const StoredModel stored = Must(other_->LoadModel(model_));
  EXPECT_EQ(std::tie(stored.specification, stored.edition, stored.latest_version),
            std::tuple("first", 1, 0));
  EXPECT_EQ(Stored(model_).size(), 1);
}

TEST_F(SharedStoreTest, AnotherReplicaHearsOfAWriteAndHowFarBackItReached) {
  Coordinator& coordinator = *other_->coordinator();
  EXPECT_THAT(Must(coordinator.AwaitChanges({})), testing::IsEmpty());
  for (const int time : {30, 10, 20}) {
    const StoredObservation row = {{0}, time, 0, 1};
    Must(store_->Write(model_, {}, {&row, 1}));
  }
  EXPECT_THAT(Must(coordinator.AwaitChanges(std::chrono::minutes(1))),
              testing::ElementsAre(model_));
  EXPECT_THAT(Must(coordinator.NewsSince(model_, 1)).writes,
              testing::UnorderedElementsAre(testing::FieldsAre(2, 10), testing::FieldsAre(3, 20)));
}

TEST_F(SharedStoreTest, OnlyTheLastClaimOfATrainingCanPublish) {
  const int64_t training = Must(trainings_.Request(model_));
  const Lease first = Claim()->lease;
  EXPECT_EQ(Must(trainings_.Request(model_)), training);
  EXPECT_FALSE(Claim());
  EndAllLeases();
  const ClaimedTraining second = *Claim();
  EXPECT_EQ(second.lapses, 1);
  EXPECT_TRUE(absl::IsAborted(trainings_.Renew(first, kLease, 0, 0)));
  EXPECT_TRUE(absl::IsAborted(store_->AddVersion(model_, {1, "late", "m"}, {1}, {0, first})));
  EXPECT_TRUE(absl::IsAborted(trainings_.Fail(model_, first, 0, absl::InternalError(""))));
  Must(store_->AddVersion(model_, {1, "kept", "m"}, {1}, {0, second.lease}));
  EXPECT_TRUE(
      absl::IsAborted(store_->AddVersion(model_, {2, "twice", "m"}, {2}, {1, second.lease})));
  EXPECT_EQ(Must(trainings_.Report(training)).description, "kept");
  EXPECT_THAT(Must(store_->VersionDescriptions(model_)), testing::ElementsAre("kept"));
}

TEST_F(SharedStoreTest, ARequestSupersedesAScheduledTrainingAndWaitsForItsEnd) {
  Must(trainings_.Schedule(model_, /*edition=*/1));
  EXPECT_EQ(Must(trainings_.CountWaiting()), 0);
  for (int replica = 0; replica < 2; ++replica) Must(trainings_.Schedule(model_, /*edition=*/0));
  EXPECT_EQ(Must(trainings_.CountWaiting()), 1);
  EXPECT_FALSE(Claim(/*only_requested=*/true));
  const Lease scheduled = Claim()->lease;
  const int64_t requested = Must(trainings_.Request(model_));
  EXPECT_FALSE(Claim());
  const absl::Status verdict = trainings_.Renew(scheduled, kLease, 0, 0);
  EXPECT_TRUE(absl::IsCancelled(verdict));
  Must(trainings_.Fail(model_, scheduled, /*time=*/5, verdict));
  EXPECT_EQ(Must(store_->LoadModel(model_)).failure->status, verdict);
  EXPECT_EQ(Claim()->lease.training, requested);
}

TEST_F(SharedStoreTest, ConcurrentClaimsEachGetAnotherTraining) {
  constexpr int kModels = 40;
  for (int index = 0; index < kModels; ++index)
    Must(trainings_.Request(Must(store_->CreateModel(std::to_string(index), "specification"))));
  std::atomic<int> claims = 0;
  std::vector<std::jthread> replicas(4);
  for (std::jthread& replica : replicas) {
    replica = std::jthread([&] {
      while (Claim()) ++claims;
    });
  }
  replicas.clear();
  EXPECT_EQ(claims, kModels);
  EXPECT_EQ(RunSql(url_, "SELECT count(*) FROM trainings WHERE claim = 1"), kModels);
}

TEST_F(SharedStoreTest, AnImportCountsAsAbandonedOnlyAfterADayWithoutAWrite) {
  const ModelKey abandoned = Must(store_->BeginImport("specification"));
  const ModelKey slow = Must(store_->BeginImport("specification"));
  RunSql(url_, "UPDATE models SET touched = now() - interval '25 hours'");
  Must(store_->Write(slow, {}, {}));
  EXPECT_THAT(Must(other_->coordinator()->AbandonedImports()), testing::ElementsAre(abandoned));
}

}  // namespace
}  // namespace stdgmrf
