// Launches a kernel on a CUDA stream. Only its source file needs nvcc.

#pragma once

#include <cuda_runtime_api.h>

#include "core/backend/device/launch.h"

namespace stdgmrf {

cudaError_t LaunchOnCuda(const Kernel& kernel, const Geometry& geometry, cudaStream_t stream);

}  // namespace stdgmrf
