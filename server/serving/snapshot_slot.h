// Keeps one snapshot, and lets one caller at a time solve its successor, so that callers who want
// the same share a solve.

#pragma once

#include <condition_variable>
#include <mutex>

#include "absl/functional/function_ref.h"
#include "server/serving/snapshot.h"

namespace stdgmrf {

using SharedSnapshot = std::shared_ptr<const Snapshot>;

// Thread-safe. No lock is held during a solve.
class SnapshotSlot {
 public:
  SharedSnapshot kept() const;  // May be null.
  void Clear();

  // The kept snapshot if it will do, and otherwise a new one, which is then kept.
  absl::StatusOr<SharedSnapshot> Get(absl::FunctionRef<bool(const Snapshot&)> will_do,
                                     absl::FunctionRef<absl::StatusOr<SharedSnapshot>()> solve,
                                     const StopRequest& stop);

 private:
  mutable std::mutex mutex_;
  std::condition_variable solved_;
  SharedSnapshot kept_;
  bool solving_ = false;
};

}  // namespace stdgmrf
