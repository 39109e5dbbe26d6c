// Decides when a job may start, so that those that run fit the memory budget, and every model gets
// its turn.

#pragma once

#include <array>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/status/statusor.h"
#include "server/admission/fair_share.h"
#include "server/admission/resource_limits.h"

namespace stdgmrf {

struct JobLimits {
  int64_t memory_bytes = DefaultMemoryBudget();
  // Of each priority, as FairShare::AllowingOne takes them.
  int running = 4;
  int waiting = 64;
};

struct JobRequest {
  Priority priority = Priority::kQuery;
  int64_t bytes = 0;
  std::function<bool()> stop;  // Polled while it waits; optional.
  // That its conjugate gradients work on at once. Zero for a job that is mostly the host's work.
  int64_t cells = 0;
  Owner owner = 0;
  // For the readings that it loads. A job that these take past the budget runs alone.
  int64_t loading_bytes = 0;
  // For a training, which gives a device wider steps: in place of `cells` there.
  std::optional<int64_t> training_cells_on_device;
};

struct JobStatistics {
  int running = 0;
  int waiting = 0;
  int64_t finished = 0;
  int64_t refused = 0;
  double queue_seconds = 0;
  double compute_seconds = 0;
};

// Thread-safe. The next job is the oldest of the owners that have the fewest running. A small one
// may pass one that waits for memory, if it does not make that wait longer.
class JobGate {
 public:
  // The job runs for as long as this lives.
  using Pass = std::shared_ptr<const void>;

  // `taken_bytes` tells how much of the budget is not there for jobs.
  explicit JobGate(
      const JobLimits& limits, std::function<int64_t()> taken_bytes = [] { return 0; });

  const JobLimits& limits() const { return limits_; }
  JobStatistics statistics(Priority priority) const;
  int64_t reserved_bytes() const;

  // RESOURCE_EXHAUSTED if the queue is full, or if the job alone exceeds the budget.
  absl::StatusOr<Pass> Enter(const JobRequest& request);

 private:
  struct Lane {
    FairShare running;
    FairShare waiting;
    JobStatistics statistics;
  };
  struct Job {
    Lane* lane;
    Owner owner;
    int64_t bytes;
    bool running = false;
  };

  // These need the lock.
  bool MayStart(const Job& job) const;
  bool DelaysAnOlder(const Job& job) const;
  void StartAllThatMay();

  const JobLimits limits_;
  const std::function<int64_t()> taken_bytes_;
  mutable std::mutex mutex_;
  std::condition_variable started_;
  std::array<Lane, 2> lanes_;
  FairShare memory_;
  std::list<Job> jobs_;  // Running or waiting, oldest first.
};

}  // namespace stdgmrf
