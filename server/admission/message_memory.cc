#include "server/admission/message_memory.h"

#include <algorithm>
#include <utility>

namespace stdgmrf {

absl::Status MessageMemory::Holding::Grow(int64_t bytes) {
  const std::lock_guard lock(memory_.mutex_);
  FairShare& share = memory_.share_;
  const bool alone = share.total() - bytes_ <= share.capacity() / 16;
  if (bytes_ + bytes <= kSmallBytes || alone || share.Admits(owner_, bytes)) {
    share.Add(owner_, bytes);
    bytes_ += bytes;
    return absl::OkStatus();
  }
  share.Add(owner_, -std::exchange(bytes_, 0));
  return absl::ResourceExhaustedError(
      "other large messages fill the server's memory for them; try again later, or ask for less");
}

void MessageMemory::Holding::Shrink(int64_t bytes) {
  bytes = std::min(bytes, bytes_);
  bytes_ -= bytes;
  const std::lock_guard lock(memory_.mutex_);
  memory_.share_.Add(owner_, -bytes);
}

int64_t MessageMemory::bytes() const {
  const std::lock_guard lock(mutex_);
  return share_.total();
}

}  // namespace stdgmrf
