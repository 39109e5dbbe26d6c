// The device back end's scheduling, and its failures, on the emulated device.

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "core/infer/posterior.h"
#include "core/learn/train.h"
#include "server/compute/compute.h"
#include "server/compute/self_test.h"
#include "tests/support/emulated_device.h"
#include "tests/support/matchers.h"
#include "tests/support/random_problem.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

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

TEST(DeviceBackend, AnIterationIsOneSubmissionWithNoWaitAndNoAllocation) {
  const RandomProblem problem({});
  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  const DeviceInputs device_inputs(*backend, problem.inputs);
  CgSmoother solver(*backend, *problem.architecture, problem.inputs.steps);
  solver.Prepare(problem.parameters, device_inputs);
  solver.cg().Advance({}, 0);
  const int64_t allocations = device.allocations;
  const auto submissions_for = [&](int iterations) {
    const int64_t before = device.submissions;
    solver.cg().Advance({}, iterations);
    return device.submissions - before;
  };
  EXPECT_EQ(submissions_for(20) - submissions_for(0), 20);
  EXPECT_EQ(device.waits, 0);
  EXPECT_EQ(device.allocations, allocations);
}

TEST(DeviceBackend, ReducesOverManyWorkers) {
  constexpr int kSteps = 41;
  constexpr int kRows = 503;
  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  FieldBuffer twos(*backend, kSteps, kRows);
  twos.Upload(std::vector<float>(twos.size(), 2));
  const Buffer<double> sums(*backend, kLanes);
  Program program;
  program.NewPass().Add({0, kSteps}, kRows,
                        InnerProduct{{}, twos.field(), twos.field(), sums.data()});
  backend->Run(program);
  EXPECT_THAT(sums.Download(), testing::Each(4.0 * kSteps * kRows));
}

TEST(EmulatedDeviceDeathTest, CatchesTheHostTouchingItsMemory) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  const Buffer<float> buffer(*backend, 4);
  buffer.Download();
  EXPECT_DEATH(*static_cast<volatile float*>(buffer.data()) = 1, "");
}

TEST(EmulatedDeviceDeathTest, CatchesAKernelOverrunningItsBuffer) {
#ifndef STDGMRF_EMULATOR_SANITIZED
  GTEST_SKIP() << "needs the address sanitizer";
#endif
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EmulatedDevice device;
  const auto overrun = [&] {
    const auto backend = MakeDeviceBackend(device);
    const FieldBuffer field(*backend, 1, 3);
    Program program;
    program.NewPass().Add({0, 1}, 4, ScaleLanes{{}, field.field(), field.field(), {}});
    backend->Run(program);
    field.Download();
  };
  EXPECT_DEATH(overrun(), "use-after-poison");
}

class Failover : public testing::Test {
 protected:
  ComputeOptions Options(DeviceChoice choice, bool broken = false) {
    return {choice, 1, [this, broken] {
              auto device = std::make_unique<EmulatedDevice>();
              device->miscomputes = broken;
              device_ = device.get();
              return device;
            }};
  }

  // Returns the means, and notes where they were computed.
  std::vector<float> TrainAndSolve(Compute& compute) {
    std::vector<float> mean;
    Must(compute.Run({}, [&](Backend& backend) -> absl::Status {
      const auto fit = Train(backend, *problem_.network, problem_.options, problem_.readings);
      if (!fit.ok()) return fit.status();
      const auto posterior =
          SolvePosterior(backend, *problem_.network, problem_.options, *fit, problem_.readings);
      if (posterior.ok()) mean = posterior->moments.mean;
      used_ = backend.name();
      return posterior.status();
    }));
    return mean;
  }

  const RandomProblem problem_{{"", {.iterations = 2, .samples = 1}, 4, 5}};
  EmulatedDevice* device_ = nullptr;
  std::string used_;
};

TEST_F(Failover, AutoTakesADeviceThatAgreesWithTheCpu) {
  const auto compute = Must(Compute::Create(Options(DeviceChoice::kAuto)));
  TrainAndSolve(*compute);
  EXPECT_EQ(used_, "emulated device");
  EXPECT_EQ(compute->failovers(), 0);
  EXPECT_EQ(compute->memory().total_bytes, EmulatedDevice::kTotalBytes);
}

TEST_F(Failover, ADeviceThatMiscomputesIsRefused) {
  EXPECT_THAT(Must(Compute::Create(Options(DeviceChoice::kAuto, true)))->name(), HasSubstr("cpu"));
  EXPECT_TRUE(Fails(Compute::Create(Options(DeviceChoice::kCuda, true)),
                    absl::StatusCode::kFailedPrecondition, "no usable GPU"));
}

TEST_F(Failover, AnyFailedAllocationOrFaultGivesTheCpusAnswerAndLeaksNothing) {
  const std::vector<float> expected =
      TrainAndSolve(*Must(Compute::Create(Options(DeviceChoice::kCpu))));
  const auto compute = Must(Compute::Create(Options(DeviceChoice::kCuda)));
  device_->allocations = device_->launches = 0;
  TrainAndSolve(*compute);
  const int64_t allocations = device_->allocations;
  const int64_t launches = device_->launches;
  int64_t failures = 0;
  const auto fail_at = [&](int64_t allocation, int64_t launch) {
    device_->allocations = device_->launches = 0;
    device_->failing_allocation = allocation;
    device_->faulting_launch = launch;
    EXPECT_EQ(TrainAndSolve(*compute), expected) << allocation << ", " << launch;
    EXPECT_EQ(compute->failovers(), ++failures);
    EXPECT_EQ(device_->used_bytes, 0);
  };
  for (int64_t allocation = 0; allocation < allocations; ++allocation) fail_at(allocation, -1);
  for (int64_t launch = 0; launch < launches; launch += 23) fail_at(-1, launch);
  device_->faulting_launch = -1;
  TrainAndSolve(*compute);
  EXPECT_EQ(used_, "emulated device");
}

TEST_F(Failover, TheSelfTestReportsEveryLayerAndNoticesABrokenDevice) {
  std::ostringstream out;
  Must(RunSelfTest(Options(DeviceChoice::kAuto), out, {}));
  EXPECT_THAT(out.str(), testing::AllOf(HasSubstr("emulated device against cpu"),
                                        HasSubstr("neural"), HasSubstr("elbo")));
  EXPECT_FALSE(RunSelfTest(Options(DeviceChoice::kAuto, true), out, {}).ok());
}

}  // namespace
}  // namespace stdgmrf
