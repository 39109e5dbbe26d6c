// Large jobs that share a device. A race needs many threads to show, and then changes some bits
// from one run to the next.

#include <atomic>
#include <barrier>
#include <cmath>
#include <future>

#include "absl/strings/str_format.h"
#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "core/infer/chain.h"
#include "core/solve/cg_smoother.h"
#include "tests/bench/workload.h"
#include "tests/gpu/subject.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

constexpr int kStreams = 4;

class Streams : public testing::Test {
 protected:
  using Job = std::function<Moments(int stream, Backend&)>;

  std::vector<Moments> RunTogether(const Job& job) {
    std::vector<std::future<Moments>> running(kStreams);
    for (int stream = 0; stream < kStreams; ++stream) {
      running[stream] = std::async(
          std::launch::async, [&, stream] { return job(stream, *MakeDeviceBackend(*device_)); });
    }
    std::vector<Moments> results(kStreams);
    for (int stream = 0; stream < kStreams; ++stream) results[stream] = running[stream].get();
    return results;
  }

  // Returns what both runs gave.
  std::vector<Moments> ExpectTheSameBitsTwice(const Job& job) {
    std::vector<Moments> first = RunTogether(job);
    const std::vector<Moments> second = RunTogether(job);
    for (int stream = 0; stream < kStreams; ++stream) {
      // A NaN equals nothing, so it fails too.
      EXPECT_TRUE(first[stream].mean == second[stream].mean) << "stream " << stream;
      EXPECT_TRUE(first[stream].variance == second[stream].variance) << "stream " << stream;
    }
    EXPECT_TRUE(first[0].variance != first[1].variance) << "the streams' jobs differ";
    return first;
  }

  const Subject& subject_ = Subject::Get();
  const std::unique_ptr<Device> device_ = subject_.OpenDevice();
};

// On a GPU, each launch has several times as many threads as the largest card runs at once.
TEST_F(Streams, TrainingsRepeatTheirBits) {
  const int sensors = subject_.Size(10'000, 12);
  const int steps = subject_.Size(32, 8);
  const int iterations = subject_.Size(40, 4);
  std::vector<Workload> jobs;
  jobs.reserve(kStreams);
  for (ModelOptions options :
       {ModelOptions{},
        {.temporal = TemporalKind::kFlow},
        {.temporal = TemporalKind::kNeural, .temporal_layers = 2, .plain = true},
        {.temporal = TemporalKind::kAdvection, .plain = true, .trainer = TrainerKind::kElbo}}) {
    options.iterations = iterations;
    options.always_iterate = true;
    options.samples = kSampleLanes;
    jobs.emplace_back(sensors, steps, options);
  }
  ExpectTheSameBitsTwice([&](int stream, Backend& backend) {
    const Workload& work = jobs[stream];
    const Fit fit = Must(Train(backend, *work.network, work.options, work.readings));
    return Must(SolvePosterior(backend, *work.network, work.options, fit, work.readings)).moments;
  });
  ReportFigure(absl::StrFormat("%d trainings at once, of %d x %d", kStreams, sensors, steps));
}

Moments SolveByCg(
    Backend& backend, const Workload& work, const Inputs& inputs, uint32_t seed,
    const std::function<void()>& while_resident = [] {}) {
  const DeviceInputs resident(backend, inputs);
  CgSmoother solver(backend, *work.architecture, inputs.steps);
  solver.Prepare(work.parameters, resident);
  absl::StatusOr<SolvedMoments> solved = solver.SolveMoments(kSampleLanes, seed, {});
  while_resident();
  EXPECT_TRUE(!solved.ok() || solved->report.converged());
  return Must(std::move(solved));
}

TEST_F(Streams, SolvesThatFillItsMemoryRepeatTheirBitsAndMatchTheCpu) {
  constexpr double kShareOfMemory = 0.8;
  constexpr double kBytesPerStream = 3e6;
  constexpr double kBytesPerCell = 750;
  const DeviceMemory before = Must(device_->Memory());
  const double bytes = kShareOfMemory * static_cast<double>(before.total_bytes - before.used_bytes);
  const int sensors = subject_.Size(10'000, 144);
  const int steps =
      static_cast<int>((bytes / kStreams - kBytesPerStream) / kBytesPerCell / sensors);
  ASSERT_GE(steps, 8) << "other programs hold nearly all of the device's memory";
  Workload work(sensors, steps, {.iterations = 20});
  work.Learn(*MakeCpuBackend());

  std::barrier<> all_resident(kStreams);
  std::atomic<size_t> used_bytes = 0;
  const std::vector<Moments> found = ExpectTheSameBitsTwice([&](int stream, Backend& backend) {
    return SolveByCg(backend, work, work.inputs, stream, [&] {
      all_resident.arrive_and_wait();
      if (stream == 0) used_bytes = device_->Memory().value_or(DeviceMemory()).used_bytes;
      all_resident.arrive_and_wait();
    });
  });

  // The last steps lie at the highest addresses, where an offset would overflow. They depend on
  // little before them, so the CPU need not solve the rest.
  const int solved_steps = std::min(steps, 96);
  const Moments expected = SolveByCg(*MakeCpuBackend(), work,
                                     work.inputs.Stretch(steps - solved_steps, solved_steps), 0);
  int apart = 0;
  for (int64_t back = 1; back <= int64_t{8} * sensors; ++back) {
    const double tolerance = 0.05 * std::sqrt(expected.variance.end()[-back]);
    for (const Moments& moments : found)
      apart +=
          std::abs(moments.mean.end()[-back] - expected.mean.end()[-back]) <= tolerance ? 0 : 1;
  }
  EXPECT_EQ(apart, 0);
  ReportFigure(absl::StrFormat(
      "%d solves at once, of %d x %d, in %.0f%% of %d MiB", kStreams, sensors, steps,
      100.0 * static_cast<double>(used_bytes) / static_cast<double>(before.total_bytes),
      before.total_bytes >> 20));
}

}  // namespace
}  // namespace stdgmrf
