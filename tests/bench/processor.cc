#include "tests/bench/processor.h"

#include <utility>

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "tests/bench/workload.h"
#include "tests/support/matchers.h"

namespace stdgmrf {

Processor::Processor(std::string choice) : choice_(std::move(choice)) {
  if (choice_ == "cuda") device_ = Must(OpenCudaDevice());
}

std::unique_ptr<Backend> Processor::NewBackend(int threads) const {
  return is_gpu() ? MakeDeviceBackend(*device_) : MakeCpuBackend({.threads = threads});
}

double SecondsOn(Backend& backend, const std::function<void()>& work) {
  const Buffer<float> marker(backend, 1);
  marker.Download();
  return Seconds([&] {
    work();
    marker.Download();  // Waits.
    Must(backend.status());
  });
}

}  // namespace stdgmrf
