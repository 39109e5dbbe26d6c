// A model's solved snapshots: it solves them on demand, announces each new window, and gives them
// up when memory is short.
//
// A write seldom changes more than the last few steps. So in a long window only those, its head,
// are kept current, at a cost that does not depend on the window's length. The rest catches up when
// it is asked for.

#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "server/compute/job_runner.h"
#include "server/data/model_record.h"
#include "server/serving/kept_series.h"
#include "server/serving/snapshot_slot.h"

namespace stdgmrf {

// Thread-safe. No lock is held during a solve. The model and the runner must outlive it.
class SnapshotCache {
 public:
  using Listener = std::function<void()>;

  SnapshotCache(ModelRecord& model, const JobRunner& jobs) : model_(model), jobs_(jobs) {}

  // At least this many of the window's last steps, as they now are or, if others have them solved
  // meanwhile, later. Needs a version.
  absl::StatusOr<SharedSnapshot> SolveLatest(int64_t steps, const StopRequest& stop);
  // The newer of the window and its head. May be null.
  SharedSnapshot Latest() const;
  // The last whole window, if no write since has reached a step before `head`. May be null. Its
  // estimates there lack only what later readings would add.
  SharedSnapshot WindowBefore(const Snapshot& head) const;
  // A snapshot that answers for the `needed` steps of any other tile. A few are kept, and those of
  // the past outlast the writes that come after them.
  absl::StatusOr<SharedSnapshot> SolveTile(const ModelRevision& revision, StepSpan tile,
                                           StepSpan needed, const StopRequest& stop);

  // Rows that were kept of such a tile, if they still hold. May be null.
  absl::StatusOr<SharedSeriesTile> FindSeries(const ModelRevision& revision,
                                              const std::string& question, StepSpan needed);
  void KeepSeries(SharedSeriesTile tile) { series_.Keep(std::move(tile)); }

  // The listener is called, for as long as it lives, when there is a newer snapshot of the last
  // `steps` steps or the model closes.
  void Listen(const std::weak_ptr<Listener>& listener, int steps);
  void NotifyListeners();

  // An evicted model keeps no snapshot and is not kept current, until it is used again.
  void MarkUsed();
  int64_t last_use() const { return last_use_; }  // Comparable between models.
  bool evicted() const { return evicted_; }
  // A model that is being watched keeps its window.
  void Evict();
  int64_t kept_bytes() const;

 private:
  struct Watcher {
    std::weak_ptr<Listener> listener;
    int steps;
  };
  using SharedFaultSpans = std::shared_ptr<const ModelFaultSpans>;
  static constexpr size_t kKeptTiles = 4;

  // `generation` is the oldest that will do.
  absl::StatusOr<SharedSnapshot> SolveWindow(int64_t generation, const StopRequest& stop);
  absl::StatusOr<SharedSnapshot> SolveHead(int64_t steps, const StopRequest& stop);
  // `latest` is given for a head, and tells it of the sensors' earlier readings.
  absl::StatusOr<SharedSnapshot> SolveNow(const ModelRevision& revision, StepSpan tile,
                                          const StopRequest& stop,
                                          const Snapshot* latest = nullptr);
  void Announce(const Snapshot& solved);
  // Those that go into its answers.
  absl::StatusOr<SharedFaultSpans> FaultSpansOf(const ModelRevision& revision) const;
  std::vector<SharedSnapshot> Kept() const;
  int64_t HeadSteps();
  std::vector<std::shared_ptr<Listener>> Listeners();

  ModelRecord& model_;
  const JobRunner& jobs_;
  SnapshotSlot window_;
  SnapshotSlot head_;
  SnapshotSlot history_{kKeptTiles};
  SnapshotSlot forecast_{kKeptTiles};
  KeptSeries series_;
  std::atomic<int64_t> last_use_ = 0;
  std::atomic<bool> evicted_ = false;

  std::mutex mutex_;  // Also held for an eviction, so that no watch can open in the middle of one.
  std::vector<Watcher> watchers_;
};

}  // namespace stdgmrf
