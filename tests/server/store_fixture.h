// A new store with one model, on either database.

#pragma once

#include <map>

#include "server/store/postgres/postgres_database.h"
#include "server/store/sqlite/sqlite_database.h"
#include "server/store/store.h"
#include "tests/support/matchers.h"
#include "tests/support/postgres_process.h"

namespace stdgmrf {

enum class Database { kSqlite, kPostgres };

class StoreFixture : public testing::Test {
 protected:
  using Contents =
      std::map<std::tuple<int, int64_t, int>, std::pair<double, std::optional<double>>>;

  explicit StoreFixture(Database database)
      : url_(database == Database::kPostgres ? PostgresProcess::Shared().NewDatabase() : "") {}

  absl::StatusOr<std::unique_ptr<Store>> Open() const {
    auto database = url_.empty() ? OpenSqlite(directory_.path()) : OpenPostgres(url_);
    if (!database.ok()) return database.status();
    return std::make_unique<Store>(*std::move(database));
  }

  void Reopen() {
    store_.reset();
    store_ = Must(Open());
  }

  // Lets the leases and the imports that are open lapse.
  void OutlastLeases() {
    if (url_.empty()) return Reopen();
    RunSql(url_, "UPDATE trainings SET lease_end = lease_end - interval '25 hours'");
    RunSql(url_, "UPDATE models SET touched = touched - interval '25 hours'");
  }

  int64_t CountRows(const std::string& table) {
    return *Must(store_->database().Read(sql::Use::kLookUp, [&](sql::Connection& reader) {
      return reader.Prepare("SELECT count(*) FROM " + table).Scalar();
    }));
  }

  Contents Stored(ModelKey model) {
    Contents contents;
    Must(store_->Read(
        model, -1'000'000, 1'000'000, [](int64_t time) { return std::pair(time, time + 1); },
        [&](const StoredObservation& row) {
          contents[{row.series.number, row.time, row.sensor}] = {row.value, row.sd};
        }));
    return contents;
  }

  const std::string url_;
  TempDirectory directory_;
  std::unique_ptr<Store> store_ = Must(Open());
  ModelKey model_ = Must(store_->CreateModel("a'; DROP TABLE models; --", "specification"));
};

// The one suite that every store must pass. store_test.cc runs it on both databases.
class StoreTest : public StoreFixture, public testing::WithParamInterface<Database> {
 protected:
  StoreTest() : StoreFixture(GetParam()) {}

  TrainingTable& Trainings() { return store_->coordinator().trainings(); }
};

}  // namespace stdgmrf
