// A GPU's habits, on the CPU. It runs the same kernels, with the same launch geometry, and is
// hostile wherever a real device is allowed to be:
//  - its memory is a separate mapping that the host cannot touch, starts as garbage, and has edges
//    that the address sanitizer watches;
//  - nothing runs until the host waits, not even a copy, and that must use pinned memory;
//  - a fault is sticky, and fails every stream from then on;
//  - blocks, and the threads within them, run in a shuffled order;
//  - nothing but launches may be captured.

#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include "core/backend/device/device.h"

namespace stdgmrf {

class EmulatedDevice final : public Device {
 public:
  static constexpr size_t kTotalBytes = size_t{1} << 30;

  explicit EmulatedDevice(size_t bytes = kTotalBytes) : total_bytes(bytes) {}

  std::string name() const override { return "emulated device"; }
  absl::StatusOr<DeviceMemory> Memory() const override {
    return DeviceMemory{used_bytes, total_bytes};
  }
  absl::StatusOr<std::unique_ptr<DeviceStream>> NewStream() override;

  bool IsPinned(const void* host, size_t bytes) const;

  const size_t total_bytes;
  std::atomic<int64_t> pinnings = 0;
  std::atomic<int64_t> allocations = 0;
  std::atomic<int64_t> launches = 0;     // Kernels run.
  std::atomic<int64_t> submissions = 0;  // Launches and graphs queued by the host.
  std::atomic<int64_t> waits = 0;
  std::atomic<int64_t> transfers = 0;
  std::atomic<int64_t> transferred_bytes = 0;
  std::atomic<size_t> used_bytes = 0;
  std::atomic<double> busy_seconds = 0;  // Of processor time, in the streams' work.

  // When `allocations` reaches this, that one fails.
  std::atomic<int64_t> failing_allocation = -1;
  // When `launches` reaches this, the device faults, which shows at the next wait.
  std::atomic<int64_t> faulting_launch = -1;
  std::atomic<bool> faulted = false;
  // Skips the last block of every launch of several, as a broken device might.
  std::atomic<bool> miscomputes = false;
  // Runs each launch with the CPU's own kernels, and so as quickly as that back end. For
  // benchmarks.
  bool vectorises = false;

 private:
  static constexpr size_t kPinnedBytes = size_t{1} << 20;

  absl::StatusOr<PinnedBlock> Pin() override;

  mutable std::mutex pinned_mutex_;
  std::vector<const char*> pinned_blocks_;
};

}  // namespace stdgmrf
