// A model's solved snapshots: it solves them on demand, announces each new window, and gives them
// up when memory is short.

#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "server/compute/job_runner.h"
#include "server/data/model_record.h"
#include "server/serving/snapshot_slot.h"

namespace stdgmrf {

// Thread-safe. No lock is held during a solve. The model and the runner must outlive it.
class SnapshotCache {
 public:
  using Listener = std::function<void()>;

  SnapshotCache(ModelRecord& model, const JobRunner& jobs) : model_(model), jobs_(jobs) {}

  // The window as it now is or, if others have it solved meanwhile, later. Needs a version.
  absl::StatusOr<SharedSnapshot> SolveWindow(const StopRequest& stop);
  // Any other span. The latest is kept.
  absl::StatusOr<SharedSnapshot> SolveSpan(const ModelRevision& revision, StepSpan span,
                                           const StopRequest& stop);
  SharedSnapshot LatestWindow() const { return window_.kept(); }  // May be null.

  // The listener is called, for as long as it lives, when there is a new window or the model
  // closes.
  void Listen(const std::weak_ptr<Listener>& listener);
  void NotifyListeners();

  // An evicted model keeps no snapshot and is not kept current, until it is used again.
  void MarkUsed();
  int64_t last_use() const { return last_use_; }  // Comparable between models.
  bool evicted() const { return evicted_; }
  // A model that is being watched keeps its window.
  void Evict();
  int64_t kept_bytes() const;

 private:
  absl::StatusOr<SharedSnapshot> SolveNow(const ModelRevision& revision, StepSpan span,
                                          const StopRequest& stop,
                                          const Posterior* earlier = nullptr);
  std::vector<std::shared_ptr<Listener>> Listeners();

  ModelRecord& model_;
  const JobRunner& jobs_;
  SnapshotSlot window_;
  SnapshotSlot other_;
  std::atomic<int64_t> last_use_ = 0;
  std::atomic<bool> evicted_ = false;

  std::mutex mutex_;
  std::vector<std::weak_ptr<Listener>> listeners_;
};

}  // namespace stdgmrf
