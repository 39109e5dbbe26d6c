// One model in the running server: its stored data, its serving version and its solved snapshots.

#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>

#include "core/learn/train.h"
#include "core/solve/posterior.h"
#include "server/compute/compute.h"
#include "server/registry/observations.h"
#include "server/registry/version.h"

namespace stdgmrf {

// What models share. All of it must outlive them.
struct Facilities {
  Store& store;
  Compute& compute;
  Clock clock = SystemTime;
};

// The posterior of a span of steps. Immutable, so readers share it without a lock.
struct Snapshot {
  StepSpan span;
  int64_t revision = 0;
  std::shared_ptr<const Version> version;
  Readings readings;
  Posterior posterior;
  std::string device;
};

// Since the server started.
struct ModelCounters {
  std::atomic<int64_t> accepted = 0;
  std::atomic<int64_t> rejected = 0;
  std::atomic<int64_t> solves = 0;
  std::atomic<int64_t> unconverged_solves = 0;
  std::atomic<int64_t> cg_iterations = 0;
  std::atomic<int64_t> trainings = 0;
  std::atomic<int64_t> failed_trainings = 0;
};

// Thread-safe. No lock is held while it trains or solves. All that it acknowledges is in the store,
// so a crash costs only the snapshots and a training under way.
class ServedModel {
 public:
  // The readings in steps, as of one revision.
  struct Extent {
    int64_t revision = -1;
    StepSpan all;
    StepSpan window;  // From its first reading.
  };

  // `version` may be null.
  ServedModel(Facilities facilities, ModelKey key, ModelSpec spec, DataSummary data,
              std::shared_ptr<const Version> version);

  ModelKey key() const { return key_; }
  const ModelSpec& spec() const { return spec_; }
  const ModelCounters& counters() const { return counters_; }
  int64_t revision() const;
  std::shared_ptr<const Version> version() const;
  // All but whether it is training, which only the queue knows.
  v1::Model Describe(v1::ModelView view) const;

  absl::StatusOr<v1::WriteObservationsResponse> Write(const v1::WriteObservationsRequest& request);

  // Fails without readings.
  absl::StatusOr<Extent> CurrentExtent();

  // Trains on the window, stores the result and serves it. A failure leaves the old version
  // serving. One call at a time.
  absl::StatusOr<std::shared_ptr<const Version>> Train(const TrainingProgress& progress);
  bool TrainingIsDue() const;

  // A snapshot with at least this revision, which is solved unless a kept one will do. One solve
  // runs at a time, so callers that want the same share it.
  absl::StatusOr<std::shared_ptr<const Snapshot>> Solve(
      StepSpan span, const Extent& extent, const std::shared_ptr<const Version>& version,
      const StopRequest& stop);

  absl::StatusOr<LearnedDynamics> Dynamics(const Version& version);

  // Makes work under way, and all later work, fail with `reason`.
  void Close(absl::Status reason);
  absl::Status CheckOpen() const;

 private:
  absl::StatusOr<std::shared_ptr<const Version>> TrainNextVersion(const TrainingProgress& progress);
  absl::StatusOr<std::shared_ptr<const Snapshot>> SolveNow(
      StepSpan span, const std::shared_ptr<const Version>& version, const StopRequest& stop);

  const Facilities facilities_;
  const ModelKey key_;
  const ModelSpec spec_;
  ModelCounters counters_;

  // Held for the whole of a write that names a new covariate, so that two never take one number.
  std::mutex new_covariate_mutex_;

  mutable std::mutex mutex_;
  absl::Status closed_;
  DataSummary data_;
  Extent extent_;
  std::shared_ptr<const Version> version_;
  std::string training_error_;
  int64_t last_training_time_ = 0;
  int64_t last_training_revision_ = 0;
  // The latest one that holds the last reading's step, and the latest other one.
  std::array<std::shared_ptr<const Snapshot>, 2> snapshots_;
  bool solving_ = false;
  std::condition_variable solved_;
};

}  // namespace stdgmrf
