// The device back end's scheduling, and its failures, on the emulated device.

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "core/infer/chain.h"
#include "core/train/elbo_trainer.h"
#include "core/train/likelihood_trainer.h"
#include "core/train/train.h"
#include "server/compute/compute.h"
#include "server/compute/self_test.h"
#include "tests/support/emulated_device.h"
#include "tests/support/matchers.h"
#include "tests/support/random_problem.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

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

struct Traffic {
  int64_t submissions;
  int64_t transfers;
  int64_t bytes;
  int64_t waits;  // In the worst step.
  double mean_waits;
};

// The mean over a whole round of steps, once the first round has set everything up.
template <class Trainer, class... Arguments>
Traffic TrafficOfATrainingStep(const RandomProblem& problem, const Arguments&... arguments) {
  constexpr int kSteps = 8;
  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  Trainer trainer(*backend, *problem.architecture, problem.inputs, arguments...);
  std::vector<double> parameters = problem.parameters;
  int step = 0;
  int64_t waits = 0;
  int64_t most_waits = 0;
  const auto on_step = [&] {
    const int64_t fresh = device.waits.exchange(0);
    if (++step == kSteps) device.submissions = device.transfers = device.transferred_bytes = 0;
    if (step > kSteps) waits += fresh, most_waits = std::max(most_waits, fresh);
    return step == 2 * kSteps ? absl::CancelledError() : absl::OkStatus();
  };
  EXPECT_TRUE(absl::IsCancelled(trainer.Run({3 * kSteps}, on_step, parameters)));
  return {device.submissions / kSteps, device.transfers / kSteps, device.transferred_bytes / kSteps,
          most_waits, static_cast<double>(waits) / kSteps};
}

TEST(DeviceBackend, ATrainingStepWaitsAtMostTwice) {
  for (const ProblemShape& shape : AllShapes()) {
    const RandomProblem problem(shape);
    EXPECT_LE(TrafficOfATrainingStep<LikelihoodTrainer>(problem).waits, 2) << shape;
  }
  const RandomProblem problem({});
  EXPECT_LE(TrafficOfATrainingStep<ElboTrainer>(problem, problem.options, 1.0).waits, 2);
}

TEST(DeviceBackend, KeepsToItsCountsOfLaunchesTransfersAndBytes) {
  const RandomProblem problem({"", {}, 40, 64});
  const Traffic step = TrafficOfATrainingStep<LikelihoodTrainer>(problem);
  EXPECT_LE(step.mean_waits, 0.5);
  EXPECT_LE(step.submissions, 120);
  EXPECT_LE(step.transfers, 2);
  EXPECT_LE(step.bytes, 6000);

  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  const DeviceInputs device_inputs(*backend, problem.inputs);
  CgSmoother solver(*backend, *problem.architecture, problem.inputs.steps);
  solver.Prepare(problem.parameters, device_inputs);
  const int iterations = Must(solver.SolveMoments(kSampleLanes, 0, {})).report.iterations;
  EXPECT_LE(device.submissions - iterations, 130);
  EXPECT_LE(device.waits - iterations / 8, 10);
  EXPECT_LE(device.transferred_bytes, 130'000);
}

TEST(DeviceBackend, TransfersOutgrowThePinnedMemory) {
  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  const std::vector<float> few = RandomFloats(100, 1);
  const std::vector<float> many = RandomFloats(400'000, 2);
  const Buffer<float> small(*backend, few);
  std::vector<float> fetched(few.size());
  backend->StartDownload(small.data(), fetched.data(), fetched.size() * sizeof(float));
  const Buffer<float> large(*backend, many);
  EXPECT_EQ(large.Download(), many);
  EXPECT_EQ(fetched, few);
}

TEST(DeviceBackend, JobsPinMemoryOnlyWhenAllThatWasPinnedIsInUse) {
  EmulatedDevice device;
  const std::vector<float> values = RandomFloats(100, 1);
  for (int round = 0; round < 3; ++round) {
    const auto first = MakeDeviceBackend(device);
    const auto second = MakeDeviceBackend(device);
    // Both uploads wait in pinned memory, so the jobs must not share it.
    const Buffer<float> kept(*first, values);
    const Buffer<float> other(*second, RandomFloats(100, 2));
    EXPECT_EQ(kept.Download(), values);
  }
  EXPECT_EQ(device.pinnings, 2);
}

TEST(DeviceBackend, SumsLongRunsOfRows) {
  constexpr int kRows = 1500;
  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  SummedTable table(*backend, kRows, 3);
  std::vector<float> rows;
  for (int row = 0; row < kRows; ++row) rows.insert(rows.end(), kLanes, static_cast<float>(row));
  backend->Upload(rows.data(), table.view().data, rows.size() * sizeof(float));
  for (const StepRange run : {StepRange{1, 2}, {1, 3}, {3, 1400}, {1400, kRows}}) {
    Program program;
    const float* sums = table.AppendSum(program, run);
    backend->Run(program);
    std::vector<float> found(3);
    backend->Download(sums, found.data(), found.size() * sizeof(float));
    EXPECT_THAT(found, testing::Each((run.begin + run.end - 1.0) * run.size() / 2));
  }
}

TEST(DeviceBackend, RunsJobsApartOnStreamsOfTheirOwnAndSharesTheirFailure) {
  EmulatedDevice device;
  const auto backend = MakeDeviceBackend(device);
  std::vector<std::vector<float>> results(6);
  const auto job = [&](int index, Backend& apart) {
    EXPECT_NE(&apart, backend.get());
    results[index] = Buffer<float>(apart, RandomFloats(50, index)).Download();
  };
  backend->RunApart(6, job);
  Must(backend->status());
  for (int index = 0; index < 6; ++index) EXPECT_EQ(results[index], RandomFloats(50, index));
  device.failing_allocation = device.allocations + 4;
  backend->RunApart(6, job);
  EXPECT_TRUE(absl::IsResourceExhausted(backend->status()));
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
  static constexpr int64_t kBreakEven = 3 * kFewestCellsForGpu;

  ComputeOptions Options(DeviceChoice choice, bool broken = false) {
    const auto open = [this, broken] {
      auto device = std::make_unique<EmulatedDevice>();
      device->miscomputes = broken;
      device_ = device.get();
      return device;
    };
    return {choice, 1, open, {}, [this](Backend&, Backend&) { return costs_; }};
  }

  // Returns the means, and notes where they were computed.
  std::vector<float> TrainAndSolve(Compute& compute, int64_t cells = 0,
                                   std::optional<int64_t> training_cells_on_device = {}) {
    std::vector<float> mean;
    Must(compute.Run({.cells = cells, .training_cells_on_device = training_cells_on_device},
                     [&](Backend& backend) -> absl::Status {
                       const auto fit =
                           Train(backend, *problem_.network, problem_.options, problem_.readings);
                       if (!fit.ok()) return fit.status();
                       const auto posterior = SolvePosterior(
                           backend, *problem_.network, problem_.options, *fit, problem_.readings);
                       if (posterior.ok()) mean = posterior->moments.mean;
                       used_ = backend.name();
                       return posterior.status();
                     }));
    return mean;
  }

  const RandomProblem problem_{{"", {.iterations = 2, .samples = 1}, 4, 5}};
  EmulatedDevice* device_ = nullptr;
  IterationCosts costs_ = {kBreakEven / 4.0, 0.25, 1};
  std::string used_;
};

TEST_F(Failover, AutoOpensTheDeviceForALargeJobAndSendsItThoseThatPay) {
  const auto compute = Must(Compute::Create(Options(DeviceChoice::kAuto)));
  TrainAndSolve(*compute, kFewestCellsForGpu - 1);
  EXPECT_EQ(device_, nullptr);
  EXPECT_THAT(compute->name(), HasSubstr("cpu"));
  TrainAndSolve(*compute, kBreakEven - 1);
  EXPECT_THAT(used_, HasSubstr("cpu"));
  TrainAndSolve(*compute, kBreakEven);
  EXPECT_EQ(used_, "emulated device");
  EXPECT_EQ(compute->failovers(), 0);
  EXPECT_EQ(compute->memory().total_bytes, EmulatedDevice::kTotalBytes);

  costs_.cpu_per_cell = 0.4;
  TrainAndSolve(*Must(Compute::Create(Options(DeviceChoice::kAuto))), 1'000'000'000);
  EXPECT_THAT(used_, HasSubstr("cpu"));
}

TEST_F(Failover, AutoSendsItATrainingWhoseWiderStepsPay) {
  constexpr int64_t kCells = kFewestTrainingCellsForGpu;
  costs_ = {.device_fixed = kCells / 4.0, .device_per_cell = 1.0 / 64, .cpu_per_cell = 1};
  const auto compute = Must(Compute::Create(Options(DeviceChoice::kAuto)));
  TrainAndSolve(*compute, kCells - 1, kCells);
  EXPECT_EQ(device_, nullptr);
  TrainAndSolve(*compute, kCells, 16 * kCells);
  EXPECT_EQ(used_, "emulated device");
  TrainAndSolve(*compute, kCells, 17 * kCells);
  EXPECT_THAT(used_, HasSubstr("cpu"));
}

TEST(Calibration, FindsWhereTheDevicesLineCrossesTheCpus) {
  // 100 µs and 1 ns a cell against 12 ns a cell. The device's times count twice.
  const auto break_even = [](double cpu_seconds) {
    return IterationCosts::From({1000, 101e-6}, {100'000, 200e-6}, {100'000, cpu_seconds})
        .BreakEvenCells();
  };
  EXPECT_EQ(break_even(1200e-6), 20'000);
  EXPECT_EQ(break_even(190e-6), std::nullopt);
}

TEST_F(Failover, AutoDoesWithoutADeviceThatFaultsWhileItIsTimed) {
  ComputeOptions options = Options(DeviceChoice::kAuto);
  options.calibrate = [this](Backend& device, Backend& cpu) {
    device_->faulted = true;
    return Calibrate(device, cpu);
  };
  const auto compute = Must(Compute::Create(options));
  TrainAndSolve(*compute, 1'000'000'000);
  EXPECT_THAT(used_, HasSubstr("cpu"));
  EXPECT_EQ(compute->failovers(), 0);
}

TEST_F(Failover, ADeviceThatMiscomputesIsRefused) {
  TrainAndSolve(*Must(Compute::Create(Options(DeviceChoice::kAuto, true))), kBreakEven);
  EXPECT_THAT(used_, HasSubstr("cpu"));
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
  for (int64_t allocation = 0; allocation < allocations; ++allocation) {
    device_->allocations = 0;
    device_->failing_allocation = allocation;
    EXPECT_EQ(TrainAndSolve(*compute), expected) << allocation;
    EXPECT_EQ(compute->failovers(), allocation + 1);
    EXPECT_EQ(device_->used_bytes, 0);
  }
  TrainAndSolve(*compute);
  EXPECT_EQ(used_, "emulated device");

  for (int64_t launch = 0; launch < launches; launch += launches / 7) {
    const auto doomed = Must(Compute::Create(Options(DeviceChoice::kCuda)));
    device_->launches = 0;
    device_->faulting_launch = launch;
    EXPECT_EQ(TrainAndSolve(*doomed), expected) << launch;
    EXPECT_EQ(device_->used_bytes, 0);
    // The next job does not try the device.
    EXPECT_EQ(TrainAndSolve(*doomed), expected);
    EXPECT_EQ(doomed->failovers(), 1);
    EXPECT_TRUE(doomed->device_dropped());
    EXPECT_THAT(doomed->name(), HasSubstr("cpu"));
  }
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
