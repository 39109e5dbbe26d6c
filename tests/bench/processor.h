// The processor that the benchmarks time.

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/backend/backend.h"
#include "core/backend/device/device.h"

namespace stdgmrf {

class Processor {
 public:
  // "cpu" or "cuda". Throws if there is no GPU.
  explicit Processor(std::string choice = "cpu");

  bool is_gpu() const { return device_ != nullptr; }
  // `threads` limits the CPU's; zero is all of them.
  std::unique_ptr<Backend> NewBackend(int threads = 0) const;
  std::vector<std::string> ServerFlags() const { return {"--device", choice_}; }

 private:
  std::string choice_;
  std::unique_ptr<Device> device_;
};

// As Seconds, but each run includes the work that it left queued. Throws if the back end failed.
double SecondsOn(Backend& backend, const std::function<void()>& work);

}  // namespace stdgmrf
