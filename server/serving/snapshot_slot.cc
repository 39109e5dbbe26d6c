#include "server/serving/snapshot_slot.h"

#include <algorithm>
#include <chrono>

namespace stdgmrf {

SharedSnapshot SnapshotSlot::last_used() const {
  const std::lock_guard lock(mutex_);
  return kept_.empty() ? nullptr : kept_.front();
}

std::vector<SharedSnapshot> SnapshotSlot::kept() const {
  const std::lock_guard lock(mutex_);
  return kept_;
}

void SnapshotSlot::DropIf(Test is_useless) {
  const std::lock_guard lock(mutex_);
  std::erase_if(kept_, [&](const SharedSnapshot& snapshot) { return is_useless(*snapshot); });
}

absl::StatusOr<SharedSnapshot> SnapshotSlot::Get(
    Test will_do, absl::FunctionRef<absl::StatusOr<SharedSnapshot>()> solve,
    const StopRequest& stop) {
  std::unique_lock lock(mutex_);
  for (;;) {
    const auto found = std::ranges::find_if(
        kept_, [&](const SharedSnapshot& snapshot) { return will_do(*snapshot); });
    if (found != kept_.end()) {
      std::rotate(kept_.begin(), found, found + 1);
      return kept_.front();
    }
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
  if (result.ok()) kept_.insert(kept_.begin(), *result);
  if (kept_.size() > capacity_) kept_.pop_back();
  solved_.notify_all();
  return result;
}

}  // namespace stdgmrf
