// One model in the running server: its stored data, its serving version and its solved snapshots.

#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "server/compute/compute.h"
#include "server/registry/observations.h"
#include "server/registry/snapshot_slot.h"
#include "server/registry/training_schedule.h"

namespace stdgmrf {

// What models share. All of it must outlive them.
struct Facilities {
  Store& store;
  Compute& compute;
  Clock clock = SystemTime;
  // The registry sets these two. A model calls them without holding a lock of its state.
  std::function<void(const std::string& name)> on_change;
  std::function<void(int64_t bytes)> make_room;

  absl::Status Run(const JobRequest& request, absl::FunctionRef<absl::Status(Backend&)> job) const {
    make_room(request.bytes);
    return compute.Run(request, job);
  }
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

struct ModelState {
  int64_t generation = 0;
  std::shared_ptr<const ModelSpec> spec;
  std::shared_ptr<const Version> version;  // Null before the first training.
  bool pinned = false;
  DataSummary data;
  int64_t latest_version = 0;
  TrainingHistory history;
  std::string training_error;
  std::optional<int64_t> stale_since;  // The first change that the solved window lacks.
};

// Thread-safe. No lock of its state is held while it solves. All that it acknowledges is in the
// store, so a crash costs only the snapshots and a training under way.
class ServedModel {
 public:
  using Listener = std::function<void()>;

  static absl::StatusOr<std::shared_ptr<ServedModel>> Load(const Facilities& facilities,
                                                           const StoredModel& stored);
  ServedModel(const Facilities& facilities, ModelKey key, ModelState state);

  const Facilities& facilities() const { return facilities_; }
  ModelKey key() const { return key_; }
  const std::string& name() const { return name_; }
  ModelCounters& counters() { return counters_; }
  ModelState state() const;
  // Fails without readings.
  absl::StatusOr<Basis> CurrentBasis();
  // All but whether it is training, which only the queue knows.
  v1::Model Describe(v1::ModelView view) const;

  absl::StatusOr<v1::WriteObservationsResponse> Write(const v1::WriteObservationsRequest& request);
  absl::Status ApplyRetention();
  // `edit` gets the full view, and may only append to its sensors.
  absl::Status Change(absl::FunctionRef<absl::Status(v1::Model&)> edit);

  // Numbers and stores a version, and serves it unless it was rejected or another is pinned.
  absl::StatusOr<v1::ParameterVersion> AddVersion(Version version);
  // Notes the end of a training that started from `attempted`, whatever came of it.
  void RecordTraining(const DataSummary& attempted, const absl::Status& outcome);
  absl::Status Pin(int64_t number);
  absl::Status Unpin();

  // The window as it now is or, if others have it solved meanwhile, later. Needs a version.
  absl::StatusOr<SharedSnapshot> SolveWindow(const StopRequest& stop);
  // Any other span. The latest is kept.
  absl::StatusOr<SharedSnapshot> SolveSpan(const Basis& basis, StepSpan span,
                                           const StopRequest& stop);
  SharedSnapshot LatestWindow() const { return window_.kept(); }  // May be null.

  // Called, for as long as it lives, when there is a new window or the model closes.
  void Listen(const std::weak_ptr<Listener>& listener);

  // An evicted model keeps no snapshot and is not kept current, until it is used again.
  void MarkUsed();
  int64_t last_use() const { return last_use_; }  // Comparable between models.
  bool evicted() const { return evicted_; }
  // Does nothing to a model that is being watched.
  void Evict();
  int64_t kept_bytes() const;

  // Makes work under way, and all later work, fail with `reason`.
  void Close(absl::Status reason);
  absl::Status CheckOpen() const;

 private:
  // Runs `change` on the state, and has the window solved again.
  void Publish(absl::FunctionRef<void(ModelState&)> change);
  void PublishData(DataSummary data);
  absl::StatusOr<SharedSnapshot> SolveNow(const Basis& basis, StepSpan span,
                                          const StopRequest& stop,
                                          const Posterior* earlier = nullptr);
  std::vector<std::shared_ptr<Listener>> Listeners();

  const Facilities& facilities_;
  const ModelKey key_;
  const std::string name_;
  ModelCounters counters_;
  SnapshotSlot window_;
  SnapshotSlot other_;
  std::atomic<int64_t> last_use_ = 0;
  std::atomic<bool> evicted_ = false;

  // Held for the whole of a write that names a new covariate, so that two never take one number.
  std::mutex new_covariate_mutex_;
  // Held while the specification or the versions change, to keep the store and the state in step.
  std::mutex change_mutex_;

  mutable std::mutex mutex_;
  absl::Status closed_;
  ModelState state_;
  Extent extent_;
  std::vector<std::weak_ptr<Listener>> listeners_;
};

}  // namespace stdgmrf
