// Models, observations and parameter versions, in one SQLite database.

#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/sqlite.h"

namespace stdgmrf {

using ModelKey = int64_t;

struct StoredObservation {
  int series = 0;    // Zero for a reading; otherwise one more than its covariate's position.
  int64_t time = 0;  // Microseconds since the Unix epoch.
  int sensor = 0;
  double value = 0;
  std::optional<double> sd;
};

struct DataSummary {
  int64_t revision = 0;
  int64_t reading_count = 0;
  int64_t first_time = 0;  // Of the readings, if there are any.
  int64_t last_time = 0;
  std::vector<std::string> covariates;
};

struct StoredModel {
  ModelKey key = 0;
  std::string specification;
  std::string latest_version;  // Empty before the first training.
  DataSummary data;
};

// Thread-safe. A change is on disk when its call returns OK; a crash or an error leaves all of it
// or none. Reads see a consistent state, and neither wait for writes nor hold them up.
class Store {
 public:
  static constexpr int kVersionsKept = 100;

  // Creates the directory if need be, and locks it against other processes.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& directory);

  absl::StatusOr<std::vector<StoredModel>> LoadModels() const;
  absl::StatusOr<ModelKey> CreateModel(const std::string& name, const std::string& specification);
  absl::Status DeleteModel(ModelKey model);
  absl::Status AddVersion(ModelKey model, int64_t version, const std::string& message);

  // `covariates` names the series from 1, and may only grow. Calls that arrive during a commit
  // share the next one.
  absl::StatusOr<DataSummary> Write(ModelKey model, std::span<const std::string> covariates,
                                    std::span<const StoredObservation> observations);

  // Visits the observations in [begin, end) by series and then by time, and returns the state that
  // they belong to.
  absl::StatusOr<DataSummary> Read(ModelKey model, int64_t begin, int64_t end,
                                   absl::FunctionRef<void(const StoredObservation&)> visit) const;
  absl::StatusOr<std::optional<int64_t>> FirstReadingFrom(ModelKey model, int64_t time) const;

 private:
  using LockFile = std::unique_ptr<FILE, int (*)(FILE*)>;

  struct PendingWrite {
    ModelKey model;
    std::span<const std::string> covariates;
    std::span<const StoredObservation> observations;
    std::optional<absl::StatusOr<DataSummary>> result;
  };

  Store(LockFile lock, std::string path, sqlite::Connection writer);
  absl::StatusOr<DataSummary> Apply(const PendingWrite& write);

  const LockFile lock_;
  const std::string path_;

  std::mutex writer_mutex_;  // Also guards the results of pending writes.
  sqlite::Connection writer_;

  std::mutex pending_mutex_;
  std::vector<PendingWrite*> pending_;
};

}  // namespace stdgmrf
