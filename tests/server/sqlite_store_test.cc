// What only a single server's store does.

#include <sys/resource.h>

#include <csignal>

#include "server/store/sqlite/sqlite_connection.h"
#include "tests/server/store_fixture.h"

namespace stdgmrf {
namespace {

class SqliteStoreTest : public StoreFixture {
 protected:
  SqliteStoreTest() : StoreFixture(Database::kSqlite) {}

  // Closes the store, runs a script on its database, and returns the result of opening it again.
  absl::Status OpenAfter(const char* script) {
    store_.reset();
    Must(Must(SqliteConnection::Open(directory_ / "stdgmrf.sqlite3", true)).Execute(script));
    return Open().status();
  }
};

TEST_F(SqliteStoreTest, AWriteThatTheDiskRefusesLeavesNothingAndTheNextSucceeds) {
  std::vector<StoredObservation> rows(50'000);
  for (int i = 0; i < std::ssize(rows); ++i) rows[i].time = i;
  Must(store_->Write(model_, {}, std::span(rows).first(3)));
  rlimit usual = {};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small = {200'000, usual.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const bool written = store_->Write(model_, {}, rows).ok();
  setrlimit(RLIMIT_FSIZE, &usual);
  EXPECT_FALSE(written);
  EXPECT_EQ(Stored(model_).size(), 3);
  EXPECT_EQ(Must(store_->Write(model_, {}, rows)).reading_count, 50'000);
}

TEST_F(SqliteStoreTest, DeletingAModelGivesItsSpaceBack) {
  std::vector<StoredObservation> rows(100'000);
  for (int i = 0; i < std::ssize(rows); ++i) rows[i].time = i;
  Must(store_->Write(model_, {}, rows));
  const auto size = [&] { return std::filesystem::file_size(directory_ / "stdgmrf.sqlite3"); };
  EXPECT_GT(size(), 1'000'000);
  Must(store_->DeleteModel(model_));
  EXPECT_LT(size(), 100'000);
}

TEST_F(SqliteStoreTest, RefusesADirectoryInUseOrFromANewerVersionOrAnotherProgram) {
  constexpr auto kCode = absl::StatusCode::kFailedPrecondition;
  EXPECT_TRUE(Fails(Open(), kCode, "another server"));
  EXPECT_TRUE(Fails(OpenAfter("PRAGMA user_version = 99"), kCode, "newer stdgmrf"));
  EXPECT_TRUE(Fails(OpenAfter("PRAGMA application_id = 7"), kCode, "another program"));
}

}  // namespace
}  // namespace stdgmrf
