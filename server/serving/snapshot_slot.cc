#include "server/serving/snapshot_slot.h"

#include <chrono>

namespace stdgmrf {

SharedSnapshot SnapshotSlot::kept() const {
  const std::lock_guard lock(mutex_);
  return kept_;
}

void SnapshotSlot::Clear() {
  const std::lock_guard lock(mutex_);
  kept_.reset();
}

absl::StatusOr<SharedSnapshot> SnapshotSlot::Get(
    absl::FunctionRef<bool(const Snapshot&)> will_do,
    absl::FunctionRef<absl::StatusOr<SharedSnapshot>()> solve, const StopRequest& stop) {
  std::unique_lock lock(mutex_);
  for (;;) {
    if (kept_ && will_do(*kept_)) return kept_;
    if (!solving_) break;
    solved_.wait_for(lock, std::chrono::milliseconds(50));
    lock.unlock();
    if (stop()) return absl::CancelledError("the query was cancelled");
    lock.lock();
  }
  solving_ = true;
  lock.unlock();
  absl::StatusOr<SharedSnapshot> result = solve();
  lock.lock();
  solving_ = false;
  if (result.ok()) kept_ = *result;
  solved_.notify_all();
  return result;
}

}  // namespace stdgmrf
