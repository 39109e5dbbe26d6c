// Claims trainings from the queue, and runs each under its lease.

#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "server/training/training_queue.h"

namespace stdgmrf {

// Destruction stops its trainings, and hands them back for another replica or the next start.
class TrainingWorkers {
 public:
  // Gives the model as it now is.
  using Find = std::function<absl::StatusOr<std::shared_ptr<ModelRecord>>(const ModelEntry&)>;

  // The queue and the runner must outlive it.
  TrainingWorkers(TrainingQueue& queue, const JobRunner& runner, std::chrono::milliseconds lease,
                  Clock clock, Find find);
  ~TrainingWorkers();

 private:
  void Work(const std::stop_token& stop, bool only_requested);
  absl::Status Train(const std::stop_token& stop, const ClaimedTraining& claimed);
  // Records how a training without a result ended.
  void GiveUp(const std::stop_token& stop, const ClaimedTraining& claimed,
              const absl::Status& cause);

  TrainingQueue& queue_;
  const JobRunner& runner_;
  const std::chrono::milliseconds lease_;
  const Clock clock_;
  const Find find_;
  std::vector<std::jthread> workers_;
};

}  // namespace stdgmrf
