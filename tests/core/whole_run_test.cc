// A training and a solve on each device, against the CPU.

#include "server/compute/self_check.h"
#include "tests/support/test_backends.h"

namespace stdgmrf {
namespace {

class WholeRun : public testing::TestWithParam<std::tuple<std::string, TemporalKind, TrainerKind>> {
};

TEST_P(WholeRun, TrainingAndQueryingMatchTheCpu) {
  const auto& [name, kind, trainer] = GetParam();
  absl::StatusOr<std::unique_ptr<Device>> device = std::make_unique<EmulatedDevice>();
  if (name == "cuda") device = OpenCudaDevice();
  if (!device.ok()) GTEST_SKIP() << device.status().message();
  for (const bool plain : {false, true}) {
    CheckProblem problem = {.side = 3, .steps = 9};
    problem.options.temporal = kind;
    problem.options.temporal_layers = 2;
    problem.options.trainer = trainer;
    problem.options.plain = plain;
    problem.options.iterations = 12;
    EXPECT_LT(
        Must(CheckBackend(*MakeDeviceBackend(**device), *MakeCpuBackend(), problem)).difference,
        0.01);
  }
}

INSTANTIATE_TEST_SUITE_P(
    Devices, WholeRun,
    testing::Combine(testing::Values(std::string("emulated"), std::string("cuda")),
                     testing::Values(TemporalKind::kNone, TemporalKind::kAutoregressive,
                                     TemporalKind::kDiffusion, TemporalKind::kFlow,
                                     TemporalKind::kAdvection, TemporalKind::kNeural),
                     testing::Values(TrainerKind::kLikelihood, TrainerKind::kElbo)),
    [](const auto& info) { return std::get<0>(info.param) + "_" + std::to_string(info.index); });

}  // namespace
}  // namespace stdgmrf
