// What a server learns through its database: which models there are, which have changed, and how.
// Replicas learn of each other in this way. A single server asks the same, and finds no news.

#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/store/training_table.h"

namespace stdgmrf {

// A model's counters. They only rise, so a server that has seen these values lacks nothing.
struct ModelStamp {
  bool operator==(const ModelStamp&) const = default;

  ModelKey key = 0;
  int64_t revision = 0;
  int64_t edition = 0;
  int64_t trainings_queued = 0;
  int64_t trainings_ended = 0;
  int64_t unknown_revision = 0;  // Of its list of unknown sensors.
};

struct PastWrite {
  int64_t revision = 0;  // That it made.
  int64_t earliest_time = 0;
};

struct DataNews {
  DataSummary data;
  std::vector<PastWrite> writes;  // Only the latest are remembered.
};

// Thread-safe. The database must outlive it.
class Coordinator {
 public:
  explicit Coordinator(sql::Database& database) : database_(database) {}

  TrainingTable& trainings() { return trainings_; }

  // Empty if there is no such model.
  absl::StatusOr<std::optional<ModelStamp>> StampOf(const std::string& name) const;
  // Of those that still exist.
  absl::StatusOr<std::vector<ModelStamp>> StampsOf(std::span<const ModelKey> models) const;
  // In order.
  absl::StatusOr<std::vector<std::string>> NamesAfter(const std::string& name, int most) const;
  absl::StatusOr<int64_t> CountModels() const;

  // Stores the counters that a write has left, and how far back it reached, in its own transaction.
  static absl::Status RecordWrite(sql::Connection& writer, ModelKey model, const DataSummary& data);
  absl::StatusOr<DataNews> NewsSince(ModelKey model, int64_t revision) const;

  // The list is opaque here, and empty at first.
  absl::StatusOr<std::string> UnknownSensors(ModelKey model) const;
  absl::Status EditUnknownSensors(ModelKey model, absl::FunctionRef<void(std::string&)> edit);

 private:
  sql::Database& database_;
  TrainingTable trainings_{database_};
};

}  // namespace stdgmrf
