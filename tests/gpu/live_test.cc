// The real server on the GPU, as it is used: by many callers at once, and beside other programs.

#include <algorithm>
#include <atomic>
#include <future>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tests/bench/served_workload.h"
#include "tests/gpu/served_answers.h"
#include "tests/gpu/subject.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

// Holds a device's memory but for `spare` bytes, as another program might.
class MemoryHog {
 public:
  MemoryHog(Device& device, size_t spare) : stream_(Must(device.NewStream())) {
    constexpr size_t kLeastPiece = size_t{1} << 20;
    for (size_t piece = size_t{1} << 30; piece >= kLeastPiece;) {
      const DeviceMemory memory = Must(device.Memory());
      if (memory.used_bytes + piece + spare > memory.total_bytes) {
        piece /= 2;
        continue;
      }
      pieces_.push_back(Must(stream_->Allocate(piece)));
      Must(stream_->Wait());
    }
  }
  MemoryHog(const MemoryHog&) = delete;
  MemoryHog& operator=(const MemoryHog&) = delete;
  ~MemoryHog() {
    for (void* piece : pieces_) stream_->Free(piece).IgnoreError();
  }

 private:
  std::unique_ptr<DeviceStream> stream_;
  std::vector<void*> pieces_;
};

class Live : public testing::Test {
 protected:
  // Trains model m on the first `window` steps.
  static void Start(const ScratchServer& server, const Workload& work, int window) {
    const Client client(server.process.grpc());
    v1::Model model = ModelOf(work, window);
    model.mutable_options()->set_iterations(20);
    Must(client.CreateModel("m", model));
    SendAll(client, BatchesOf(work.readings, 0, window, "m"));
    Must(client.TrainModel("m"));
  }

  void WatchUntil(int step) const {
    const auto request = FromText<v1::WatchPosteriorRequest>("model: 'models/m' sensors: 's7'");
    const absl::Status status = client_.WatchPosterior(request, [&](const auto& update) {
      for (const v1::Estimate& row : update.part().estimates()) {
        EXPECT_TRUE(std::isfinite(row.mean()) && row.sd() > 0) << row.DebugString();
        if (row.time().seconds() == step * kHour) return absl::CancelledError("it has arrived");
      }
      return absl::OkStatus();
    });
    EXPECT_TRUE(absl::IsCancelled(status)) << status;
  }

  const Subject& subject_ = Subject::Get();
  const ScratchServer tested_{subject_.device};
  const ScratchServer trusted_{"cpu"};
  const Client client_{tested_.process.grpc(), {.timeout = std::chrono::minutes(2)}};
};

TEST_F(Live, ServesWritesWatchesSamplesAndRetrainingAtOnce) {
  constexpr int kWatchers = 4;
  const int window = subject_.Size(200, 24);
  const int end = window + subject_.Size(40, 6);
  const Workload work(subject_.Size(1000, 121), end, {});
  Start(tested_, work, window);

  std::vector<std::future<void>> callers;
  callers.reserve(kWatchers + 2);
  for (int watcher = 0; watcher < kWatchers; ++watcher)
    callers.push_back(std::async(std::launch::async, [&] { WatchUntil(end - 1); }));
  callers.push_back(std::async(std::launch::async, [&] {
    for (int turn = 0; turn < 2; ++turn) Must(client_.TrainModel("m"));
  }));
  callers.push_back(std::async(std::launch::async, [&] {
    EXPECT_EQ(Must(AskSamples(client_, "sensors: 's7' horizon_steps: 3 count: 40")).size(), 120);
  }));
  std::vector<double> seconds;
  for (int step = window; step < end; ++step) {
    const auto batches = BatchesOf(work.readings, step, step + 1, "m");
    seconds.push_back(Once([&] { SendAll(client_, batches), AskSteps(client_, "m", step, step); }));
  }
  for (std::future<void>& caller : callers) caller.get();

  // A fresh server, so that both solve the whole window rather than its last steps.
  const ScratchServer restarted(subject_.device);
  tested_.CopyTo(restarted, "m");
  tested_.CopyTo(trusted_, "m");
  const WindowAnswer expected = WindowAnswer::Of(trusted_, "m");
  const WindowAnswer answer = WindowAnswer::Of(tested_, "m");
  EXPECT_LE(DifferenceInSd(WindowAnswer::Of(restarted, "m"), expected), kMostDifferenceInSd);
  EXPECT_LE(DifferenceInSd(answer, expected), kMostDifferenceInSd);
  EXPECT_THAT(answer.device, testing::StartsWith(subject_.device));
  EXPECT_EQ(tested_.Failovers(), 0) << tested_.process.Log();
  std::ranges::sort(seconds);
  ReportFigure(absl::StrFormat(
      "a new step of %d sensors, under load: median %.0f ms, worst %.0f ms", work.readings.sensors,
      1e3 * seconds[seconds.size() / 2], 1e3 * seconds.back()));
}

TEST_F(Live, AJobTooLargeForTheCardRunsOnTheCpuAndTheCardStaysInUse) {
  // On a GPU the job needs over 600 MB, and under half of that is left.
  const int window = subject_.Size(100, 12);
  const Workload work(subject_.Size(10'000, 121), window, {});
  Start(trusted_, work, window);
  const WindowAnswer expected = WindowAnswer::Of(trusted_, "m");
  {
    const std::unique_ptr<Device> device = subject_.OpenDevice();
    const MemoryHog hog(*device, size_t{1'000'000} * subject_.Size(256, 4));
    trusted_.CopyTo(tested_, "m");
    const WindowAnswer answer = WindowAnswer::Of(tested_, "m");
    EXPECT_THAT(answer.device, testing::StartsWith("cpu"));
    EXPECT_EQ(DifferenceInSd(answer, expected), 0);
  }
  // A rehearsal's server has no device to leave.
  const int failovers = tested_.Failovers();
  EXPECT_EQ(failovers > 0, !subject_.is_rehearsal()) << tested_.process.Log();
  EXPECT_EQ(tested_.process.Metric("stdgmrf_device_dropped"), 0) << tested_.process.Log();

  tested_.Run({"delete", "m", "--yes"});
  trusted_.CopyTo(tested_, "m");
  const WindowAnswer answer = WindowAnswer::Of(tested_, "m");
  EXPECT_THAT(answer.device, testing::StartsWith(subject_.device));
  EXPECT_LE(DifferenceInSd(answer, expected), kMostDifferenceInSd);
  EXPECT_EQ(tested_.Failovers(), failovers);
  ReportFigure(absl::StrFormat("%d jobs left the full card for the CPU", failovers));
}

}  // namespace
}  // namespace stdgmrf
