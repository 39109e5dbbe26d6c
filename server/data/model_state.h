// What the server knows of a model between calls, as values that can be copied and then read
// without a lock.

#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "server/data/extent.h"
#include "server/data/version.h"

namespace stdgmrf {

struct TrainingHistory {
  // Of the last training, or of the model's creation.
  int64_t time = 0;
  int64_t revision = 0;
  int64_t reading_count = 0;
  // Of the writes since.
  std::optional<int64_t> first_write;
  int64_t last_write = 0;

  void NoteWrite(int64_t now) {
    first_write = first_write.value_or(now);
    last_write = now;
  }
};

// The sensors that have registered themselves since a specification was built, and their positions.
using Newcomers = absl::flat_hash_map<std::string, int>;

struct ModelState {
  bool is_training() const { return trainings_queued > trainings_ended; }
  int newcomer_count() const { return newcomers ? static_cast<int>(newcomers->size()) : 0; }
  // By which storage knows a sensor.
  std::optional<int> PositionOf(const std::string& id) const {
    if (newcomers && newcomers->contains(id)) return newcomers->at(id);
    return spec->sensors.PositionOf(id);
  }
  // The serving version's number, or zero before the first training.
  int64_t serving_number() const { return version ? version->description.version() : 0; }

  int64_t generation = 0;  // Rises with every change that can alter an answer.
  std::shared_ptr<const ModelSpec> spec;
  std::shared_ptr<const Newcomers> newcomers;  // Null if the specification has every sensor.
  std::shared_ptr<const Version> version;      // Null before the first training.
  bool pinned = false;
  DataSummary data;
  int64_t latest_version = 0;
  TrainingHistory history;
  std::string training_error;
  std::optional<int64_t> stale_since;  // The first change that the solved window lacks.
  int64_t retained_generation = -1;    // In which retention last found that it must wait.

  // As much of the store's ModelStamp as this state reflects.
  int64_t edition = 0;
  int64_t trainings_queued = 0;
  int64_t trainings_ended = 0;
  int64_t unknown_revision = 0;
};

// All that an answer depends on, at one instant.
struct ModelRevision {
  // The quantities that the version can estimate.
  std::vector<int> TrainedQuantities() const {
    std::vector<int> trained;
    for (int quantity = 0; version && quantity < spec->quantities.size(); ++quantity) {
      if (version->fit.Of(spec->quantities.FirstComponent(quantity)) != nullptr)
        trained.push_back(quantity);
    }
    return trained;
  }

  int64_t generation = 0;
  std::shared_ptr<const ModelSpec> spec;
  std::shared_ptr<const Version> version;  // Null before the first training.
  Extent extent;
  int covariates = 0;
};

// Since the server started.
struct ModelCounters {
  std::atomic<int64_t> accepted = 0;
  std::atomic<int64_t> rejected = 0;
  std::atomic<int64_t> solves = 0;
  std::atomic<int64_t> failed_solves = 0;
  std::atomic<int64_t> unconverged_solves = 0;
  std::atomic<int64_t> cg_iterations = 0;
  std::atomic<int64_t> trainings = 0;
  std::atomic<int64_t> failed_trainings = 0;
  std::atomic<int64_t> rejected_trainings = 0;
  std::atomic<int64_t> evictions = 0;
};

}  // namespace stdgmrf
