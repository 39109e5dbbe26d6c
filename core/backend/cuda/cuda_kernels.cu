// The only code that nvcc compiles: an entry point for each kernel body.

#include "core/backend/cuda/cuda_kernels.h"

namespace stdgmrf {

// Most kernels wait on memory, and so want many resident threads. Given no count of blocks, ptxas
// keeps their registers low. One that gives each thread a whole time line has few threads anyway,
// and asks for one block, so that it need not spill.
template <class Body>
constexpr int kLeastResidentBlocks = !Body::kPerLane && Body::kOrder != StepOrder::kAny ? 1 : 0;
// Left to itself, ptxas spills a register of this one. Four blocks allow it 64.
template <>
constexpr int kLeastResidentBlocks<ValueGradient> = 4;

template <class Body>
__global__ void __launch_bounds__(kThreadsPerBlock, kLeastResidentBlocks<Body>)
    Entry(const __grid_constant__ Body body, const __grid_constant__ Geometry geometry) {
  RunThread(body, geometry, static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x));
}

cudaError_t LaunchOnCuda(const Kernel& kernel, const Geometry& geometry, cudaStream_t stream) {
  cudaLaunchConfig_t config = {};
  config.gridDim = dim3(geometry.blocks);
  config.blockDim = dim3(kThreadsPerBlock);
  config.stream = stream;
  // Unlike <<<>>> with cudaGetLastError, this cannot return another call's stale error.
  return std::visit(
      [&]<class Body>(const Body& body) {
        return cudaLaunchKernelEx(&config, Entry<Body>, body, geometry);
      },
      kernel);
}

}  // namespace stdgmrf
