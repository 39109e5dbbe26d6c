// The thin layer between the device back end and a GPU's runtime.

#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/backend/device/launch.h"

namespace stdgmrf {

// An ordered queue of work, for one thread at a time. Only Wait waits. A failure may be
// reported by any later call. Destruction waits for the queue.
class DeviceStream {
 public:
  using Work = std::function<absl::Status()>;

  virtual ~DeviceStream() = default;

  // From a pool, and in the stream's order. Running out is RESOURCE_EXHAUSTED.
  virtual absl::StatusOr<void*> Allocate(size_t bytes) = 0;
  virtual absl::Status Free(void* memory) = 0;
  virtual absl::Status Zero(void* memory, size_t bytes) = 0;
  virtual absl::Status Copy(const void* from, void* to, size_t bytes) = 0;
  // The host's side of each must be pinned, and left alone until the next Wait.
  virtual absl::Status Upload(const void* from, void* to, size_t bytes) = 0;
  virtual absl::Status Download(const void* from, void* to, size_t bytes) = 0;
  virtual absl::Status Wait() = 0;

  virtual absl::Status Launch(const Kernel& kernel, const Geometry& geometry) = 0;
  // Records the launches that `work` makes, without running them. The result queues them all at
  // once, and must not outlive the stream.
  virtual absl::StatusOr<Work> Capture(const Work& work) = 0;
};

struct DeviceMemory {
  size_t used_bytes = 0;
  size_t total_bytes = 0;
};

// Host memory that a device can reach while the host goes on.
struct PinnedBlock {
  std::shared_ptr<char> data;
  size_t bytes = 0;
};

// Thread-safe, and outlives its streams and the blocks that it lends.
class Device {
 public:
  virtual ~Device() = default;

  // Pinning is slow, and unpinning makes every stream wait. So the block returns to the device with
  // its last copy, and serves a later job. No queued transfer may need it by then.
  absl::StatusOr<PinnedBlock> BorrowPinned();

  virtual std::string name() const = 0;
  virtual absl::StatusOr<DeviceMemory> Memory() const = 0;
  virtual absl::StatusOr<std::unique_ptr<DeviceStream>> NewStream() = 0;

 private:
  virtual absl::StatusOr<PinnedBlock> Pin() = 0;

  std::mutex mutex_;
  std::vector<PinnedBlock> idle_;
};

// The first CUDA device, or the reason why there is none: no driver, no GPU, or a build without
// the toolkit.
absl::StatusOr<std::unique_ptr<Device>> OpenCudaDevice();

}  // namespace stdgmrf
