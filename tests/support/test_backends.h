// Every back end, by name, for the suites that run on all of them.

#pragma once

#include <memory>
#include <string>

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "tests/support/emulated_device.h"
#include "tests/support/matchers.h"
#include "tests/support/random_problem.h"
#include "tests/support/reference_backend.h"

namespace stdgmrf {

inline auto BackendNames() {
  return testing::Values("reference", "baseline", "avx2", "avx512", "emulated",
                         "emulated_few_workers", "cuda");
}

// Skips the test if this machine lacks the back end.
class BackendTest : public testing::TestWithParam<std::tuple<std::string, ProblemShape>> {
 public:
  static std::string NameOf(const testing::TestParamInfo<ParamType>& info) {
    return std::get<0>(info.param) + "_" + std::get<1>(info.param).name;
  }

 protected:
  void SetUp() override {
    const std::string& name = std::get<0>(GetParam());
    if (name == "reference") backend_ = MakeReferenceBackend();
    if (name.starts_with("emulated")) {
      device_ = std::make_unique<EmulatedDevice>();
      // With few workers each has to loop, as on a large problem.
      backend_ =
          MakeDeviceBackend(*device_, name == "emulated" ? DeviceOptions{} : DeviceOptions{3});
    }
    if (name == "cuda") {
      auto opened = OpenCudaDevice();
      if (!opened.ok()) GTEST_SKIP() << opened.status().message();
      device_ = *std::move(opened);
      backend_ = MakeDeviceBackend(*device_);
    }
    for (const InstructionSet& set : SupportedInstructionSets()) {
      if (set.name == name) backend_ = MakeCpuBackend({.instruction_set = set});
    }
    if (backend_ == nullptr) GTEST_SKIP() << "this processor lacks " << name;
  }

  void TearDown() override {
    if (backend_ != nullptr) Must(backend_->status());
  }

  std::unique_ptr<Device> device_;
  std::unique_ptr<Backend> backend_;
};

}  // namespace stdgmrf
