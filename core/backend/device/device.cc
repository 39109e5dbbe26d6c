#include "core/backend/device/device.h"

#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {

absl::StatusOr<PinnedBlock> Device::BorrowPinned() {
  PinnedBlock block;
  if (const std::lock_guard lock(mutex_); !idle_.empty()) {
    block = std::move(idle_.back());
    idle_.pop_back();
  }
  if (block.data == nullptr) {
    ASSIGN_OR_RETURN(block, Pin());
  }
  const auto give_back = [this, block](char*) {
    const std::lock_guard lock(mutex_);
    idle_.push_back(block);
  };
  return PinnedBlock{{block.data.get(), give_back}, block.bytes};
}

}  // namespace stdgmrf
