// Runs trainings in the background, one at a time, in the order asked.

#pragma once

#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>

#include "server/registry/served_model.h"

namespace stdgmrf {

// Thread-safe. Destruction waits for the jobs, so close their models first.
class TrainingQueue {
 public:
  // Told of the progress now and then; an error ends the wait, though not the training.
  using Watcher = TrainingProgress;

  TrainingQueue();
  ~TrainingQueue();

  // Queues a training, unless one that will see all the model's data is queued or running.
  void Request(const std::shared_ptr<ServedModel>& model) { Enqueue(model, false); }
  // Also waits for it. With `any_will_do`, joins a running one that has older data.
  absl::StatusOr<std::shared_ptr<const Version>> RequestAndWait(
      const std::shared_ptr<ServedModel>& model, bool any_will_do, const Watcher& watcher);

  bool IsTraining(const ServedModel& model) const;

 private:
  struct Job {
    std::shared_ptr<ServedModel> model;
    std::optional<int64_t> revision;  // At its start.
    int done = 0;
    int total = 0;
    std::optional<absl::StatusOr<std::shared_ptr<const Version>>> result;
  };

  std::shared_ptr<Job> Enqueue(const std::shared_ptr<ServedModel>& model, bool any_will_do);
  void Work();

  mutable std::mutex mutex_;  // Also guards the jobs' fields.
  std::condition_variable changed_;
  std::deque<std::shared_ptr<Job>> jobs_;  // The first may be running.
  bool stopping_ = false;
  std::thread worker_;
};

}  // namespace stdgmrf
