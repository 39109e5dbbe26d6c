// Device and DeviceStream on the CUDA runtime: one checked call for each operation.

#include <cuda_runtime_api.h>

#include <cstdint>
#include <type_traits>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/backend/cuda/cuda_kernels.h"
#include "core/backend/device/device.h"

namespace stdgmrf {
namespace {

// The runtime's default for every thread. CUDA_VISIBLE_DEVICES chooses which GPU that is.
constexpr int kOrdinal = 0;

absl::Status Check(cudaError_t error, const char* action) {
  if (error == cudaSuccess) return absl::OkStatus();
  return {error == cudaErrorMemoryAllocation ? absl::StatusCode::kResourceExhausted
                                             : absl::StatusCode::kUnavailable,
          absl::StrCat("CUDA could not ", action, ": ", cudaGetErrorString(error))};
}

// A destructor has nobody to tell of an error, and a faulted context fails the next job anyway.
template <class Handle>
using Owner = std::shared_ptr<std::remove_pointer_t<Handle>>;

class CudaStream final : public DeviceStream {
 public:
  CudaStream(cudaStream_t stream, cudaMemPool_t pool) : stream_(stream), pool_(pool) {}
  CudaStream(const CudaStream&) = delete;
  CudaStream& operator=(const CudaStream&) = delete;
  ~CudaStream() override {
    cudaStreamSynchronize(stream_);
    cudaStreamDestroy(stream_);
  }

  absl::StatusOr<void*> Allocate(size_t bytes) override {
    void* memory = nullptr;
    RETURN_IF_ERROR(Check(cudaMallocFromPoolAsync(&memory, bytes, pool_, stream_), "allocate"));
    return memory;
  }
  absl::Status Free(void* memory) override { return Check(cudaFreeAsync(memory, stream_), "free"); }
  absl::Status Zero(void* memory, size_t bytes) override {
    return Check(cudaMemsetAsync(memory, 0, bytes, stream_), "clear memory");
  }
  absl::Status Copy(const void* from, void* to, size_t bytes) override {
    return Check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, stream_), "copy");
  }
  absl::Status Upload(const void* from, void* to, size_t bytes) override {
    return Check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, stream_), "upload");
  }
  absl::Status Download(const void* from, void* to, size_t bytes) override {
    return Check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream_), "download");
  }
  absl::Status Wait() override { return Check(cudaStreamSynchronize(stream_), "finish its work"); }

  absl::Status Launch(const Kernel& kernel, const Geometry& geometry) override {
    return Check(LaunchOnCuda(kernel, geometry, stream_), "launch a kernel");
  }

  absl::StatusOr<Work> Capture(const Work& work) override {
    // Thread-local, so that other jobs may go on allocating and waiting meanwhile.
    RETURN_IF_ERROR(Check(cudaStreamBeginCapture(stream_, cudaStreamCaptureModeThreadLocal),
                          "begin a capture"));
    absl::Status status = work();
    cudaGraph_t graph = nullptr;
    status.Update(Check(cudaStreamEndCapture(stream_, &graph), "end a capture"));
    if (graph == nullptr)
      return status.ok() ? absl::InternalError("CUDA captured nothing") : status;
    const Owner<cudaGraph_t> graph_owner(graph, cudaGraphDestroy);
    RETURN_IF_ERROR(status);
    cudaGraphExec_t executable = nullptr;
    RETURN_IF_ERROR(Check(cudaGraphInstantiateWithFlags(&executable, graph, 0), "build a graph"));
    return [stream = stream_, owner = Owner<cudaGraphExec_t>(executable, cudaGraphExecDestroy)] {
      return Check(cudaGraphLaunch(owner.get(), stream), "launch a graph");
    };
  }

 private:
  cudaStream_t stream_;
  cudaMemPool_t pool_;
};

class CudaDevice final : public Device {
 public:
  CudaDevice(const cudaDeviceProp& properties, cudaMemPool_t pool)
      : name_(absl::StrCat("cuda (", properties.name, ", compute capability ", properties.major,
                           ".", properties.minor, ")")),
        pool_(pool) {}

  std::string name() const override { return name_; }

  absl::StatusOr<DeviceMemory> Memory() const override {
    size_t free = 0;
    size_t total = 0;
    RETURN_IF_ERROR(Check(cudaMemGetInfo(&free, &total), "report its memory"));
    return DeviceMemory{total - free, total};
  }

  absl::StatusOr<std::unique_ptr<DeviceStream>> NewStream() override {
    cudaStream_t stream = nullptr;
    RETURN_IF_ERROR(
        Check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "create a stream"));
    return std::make_unique<CudaStream>(stream, pool_);
  }

 private:
  absl::StatusOr<PinnedBlock> Pin() override {
    // Large enough that the wait between two pieces of a transfer costs little beside them.
    constexpr size_t kBytes = size_t{32} << 20;
    void* memory = nullptr;
    RETURN_IF_ERROR(Check(cudaMallocHost(&memory, kBytes), "pin host memory"));
    return PinnedBlock{{static_cast<char*>(memory), cudaFreeHost}, kBytes};
  }

  std::string name_;
  cudaMemPool_t pool_;  // The runtime's own.
};

}  // namespace

absl::StatusOr<std::unique_ptr<Device>> OpenCudaDevice() {
  int driver = 0;
  RETURN_IF_ERROR(Check(cudaDriverGetVersion(&driver), "ask for the driver"));
  if (driver == 0) return absl::UnavailableError("no NVIDIA driver is installed");
  // Both are 1,000 times the major version, plus 10 times the minor one.
  if (driver / 1000 < CUDART_VERSION / 1000) {
    return absl::UnavailableError(absl::StrCat(
        "the NVIDIA driver supports CUDA ", driver / 1000, ", and this build needs CUDA ",
        CUDART_VERSION / 1000, "; install a newer driver (580 or later for CUDA 13)"));
  }
  cudaDeviceProp properties = {};
  RETURN_IF_ERROR(Check(cudaGetDeviceProperties(&properties, kOrdinal), "find a GPU"));
  cudaMemPool_t pool = nullptr;
  RETURN_IF_ERROR(Check(cudaDeviceGetDefaultMemPool(&pool, kOrdinal), "open its memory pool"));
  // By default the pool gives everything back at each wait. Keep some for the next job.
  uint64_t kept = properties.totalGlobalMem / 4;
  RETURN_IF_ERROR(Check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &kept),
                        "configure its memory pool"));
  return std::make_unique<CudaDevice>(properties, pool);
}

}  // namespace stdgmrf
