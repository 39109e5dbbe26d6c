// Where trainings wait their turn: requested ones first, and one at a time for each model. They are
// rows in the store, so they outlast a restart, and the TrainingWorkers of any replica may run
// them.

#pragma once

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <stop_token>

#include "server/store/training_table.h"
#include "server/training/training.h"

namespace stdgmrf {

// Thread-safe. Holds at most two trainings for each model.
class TrainingQueue {
 public:
  // Told of the progress now and then; an error ends the wait, though not the training.
  using Watcher = TrainingProgress;

  // The table must outlive it.
  explicit TrainingQueue(TrainingTable& table) : table_(table) {}

  // Does nothing if the model has a training already.
  absl::Status Schedule(ModelRecord& model);
  // Waits for a requested training that sees all the model's data. It supersedes a scheduled one.
  absl::StatusOr<v1::ParameterVersion> Request(ModelRecord& model, const Watcher& watcher);
  // Starts such a training, for a model that has learned from wrong readings, or is learning from
  // them. Returns false if it does not: the model is pinned, or is idle and trains only on request.
  bool Relearn(ModelRecord& model);
  // Waits until the model has any version, and trains it if nothing else does.
  absl::Status AwaitFirstVersion(ModelRecord& model, const Watcher& watcher);
  absl::Status Cancel(const ModelRecord& model);

  // The rest is for the workers. Everyone polls the table, but what this server does to it is
  // announced, so that nobody here has to wait for the next poll.
  TrainingTable& table() { return table_; }
  void Announce();
  // Waits for an announcement after the one that `heard` counts. False if the thread should stop.
  bool AwaitNews(int64_t& heard, std::chrono::milliseconds longest,
                 const std::stop_token& stop = {});

 private:
  // Follows a change to the model's trainings.
  absl::Status Changed(ModelRecord& model);
  // Returns once the training has ended, and the model has caught up with its result.
  absl::StatusOr<TrainingReport> Await(ModelRecord& model, int64_t training,
                                       const Watcher& watcher);

  TrainingTable& table_;

  std::mutex mutex_;
  std::condition_variable_any announced_;
  int64_t announcements_ = 0;
};

}  // namespace stdgmrf
