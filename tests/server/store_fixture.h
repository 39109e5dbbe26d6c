// A new store with one model, on either database.

#pragma once

#include <map>

#include "server/store/postgres/postgres_store.h"
#include "server/store/sqlite/sqlite_store.h"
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
    return url_.empty() ? SqliteStore::Open(directory_.path()) : PostgresStore::Open(url_);
  }

  void Reopen() {
    store_.reset();
    store_ = Must(Open());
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

}  // namespace stdgmrf
