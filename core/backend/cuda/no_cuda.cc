// Takes the place of the CUDA back end in a build without the toolkit.

#include "core/backend/device/device.h"

namespace stdgmrf {

absl::StatusOr<std::unique_ptr<Device>> OpenCudaDevice() {
  return absl::UnavailableError("this binary was built without the CUDA Toolkit");
}

}  // namespace stdgmrf
