#include "core/backend/device/device_backend.h"

#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>

#include "base/status_macros.h"
#include "core/backend/device/staging.h"
#include "core/backend/host_threads.h"

namespace stdgmrf {
namespace {

class DeviceBackend final : public Backend {
 public:
  DeviceBackend(Device& device, const DeviceOptions& options)
      : device_(device), name_(device.name()), options_(options) {
    Try([&]() -> absl::Status {
      ASSIGN_OR_RETURN(pinned_, device.BorrowPinned());
      ASSIGN_OR_RETURN(stream_, device.NewStream());
      staging_.emplace(*stream_, std::span(pinned_.data.get(), pinned_.bytes));
      return absl::OkStatus();
    });
    partial_sums_ = Buffer<double>(*this, size_t{kMostReducingWorkers} * kLanes);
    group_sums_ = Buffer<double>(*this, size_t{kMostReducingWorkers / kFanIn} * kLanes);
  }

  std::string name() const override { return name_; }
  absl::Status status() const override { return status_; }

  void* Allocate(size_t bytes) override {
    void* memory = nullptr;
    Try([&]() -> absl::Status {
      ASSIGN_OR_RETURN(memory, stream_->Allocate(bytes));
      return stream_->Zero(memory, bytes);
    });
    return memory;
  }
  // Also after an error, or the failed job's memory would be lost to later ones.
  void Free(void* memory) override { status_.Update(stream_->Free(memory)); }
  void Zero(void* memory, size_t bytes) override {
    Try([&] { return stream_->Zero(memory, bytes); });
  }
  void Copy(const void* from, void* to, size_t bytes) override {
    Try([&] { return stream_->Copy(from, to, bytes); });
  }
  void Upload(const void* from, void* to, size_t bytes) override {
    Try([&] {
      return staging_->Upload(static_cast<const char*>(from), static_cast<char*>(to), bytes);
    });
  }
  void Download(const void* from, void* to, size_t bytes) override {
    StartDownload(from, to, bytes);
    FinishDownloads();
  }
  void StartDownload(const void* from, void* to, size_t bytes) override {
    std::memset(to, 0, bytes);  // In case it fails.
    Try([&] {
      return staging_->StartDownload(static_cast<const char*>(from), static_cast<char*>(to), bytes);
    });
  }
  void FinishDownloads() override {
    Try([&] { return staging_->Finish(); });
  }

  void Run(const Program& program) override {
    Try([&] { return Launch(program); });
  }

  std::function<void()> Compile(const Program& program) override {
    DeviceStream::Work graph;
    Try([&]() -> absl::Status {
      ASSIGN_OR_RETURN(graph, stream_->Capture([&] { return Launch(program); }));
      return absl::OkStatus();
    });
    return [this, graph = std::move(graph)] { Try(graph); };
  }

  // Each job has a stream of its own, and its failure is this one's too.
  void RunApart(int count, const std::function<void(int, Backend&)>& job) override {
    if (count == 1 || !status_.ok()) return Backend::RunApart(count, job);
    std::vector<absl::Status> statuses(count);
    const HostThreads streams(kMostStreams);
    ParallelFor(count, [&](int index) {
      DeviceBackend backend(device_, options_);
      job(index, backend);
      statuses[index] = backend.status();
    });
    for (const absl::Status& status : statuses) status_.Update(status);
  }

  // A stage runs on all its steps at once.
  int ScratchSlots(int steps) const override { return steps; }
  int RowsAtOnce() const override { return options_.most_workers; }
  int IterationsPerCheck() const override { return 8; }

 private:
  static constexpr int kMostReducingWorkers = 1 << 14;
  static constexpr int kMostStreams = 4;

  template <class Work>
  void Try(const Work& work) {
    if (status_.ok()) status_ = work();
  }

  Geometry Spread(const Stage& stage) const {
    const bool ordered = stage.order() != StepOrder::kAny;
    const int64_t tasks = int64_t{stage.rows} * (ordered ? 1 : stage.steps.size());
    const int threads_per_worker = stage.per_lane() ? kLanes : 1;
    int most = options_.most_workers * (kLanes / threads_per_worker);
    if (stage.sums() != nullptr) most = std::min(most, kMostReducingWorkers);
    const int workers = static_cast<int>(std::min<int64_t>(tasks, most));
    return {stage.steps, stage.rows, workers,
            DivideRoundingUp(int64_t{workers} * threads_per_worker, kThreadsPerBlock),
            partial_sums_.data()};
  }

  absl::Status Launch(const Stage& stage) { return stream_->Launch(stage.kernel, Spread(stage)); }

  // One launch for each level of the tree. The two buffers take turns.
  absl::Status FinishSums(const Stage& stage) {
    int count = Spread(stage).workers;
    double* from = partial_sums_.data();
    for (double* to = group_sums_.data();; std::swap(from, to)) {
      const int groups = DivideRoundingUp(count, kFanIn);
      const SumPartials level = {{}, from, count, kFanIn, groups == 1 ? stage.sums() : to};
      RETURN_IF_ERROR(Launch(Stage{level, {0, groups}, groups == 1 ? stage.sum_count() : kLanes}));
      if (groups == 1) return absl::OkStatus();
      count = groups;
    }
  }

  absl::Status Launch(const Program& program) {
    for (const Pass& pass : program.passes()) {
      for (const Stage& stage : pass.stages) {
        RETURN_IF_ERROR(Launch(stage));
        if (stage.sums() != nullptr) RETURN_IF_ERROR(FinishSums(stage));
      }
    }
    return absl::OkStatus();
  }

  Device& device_;
  const std::string name_;
  const DeviceOptions options_;
  absl::Status status_;
  PinnedBlock pinned_;  // Declared first, so that the stream has drained before it is given back.
  std::unique_ptr<DeviceStream> stream_;
  std::optional<Staging> staging_;
  Buffer<double> partial_sums_;
  Buffer<double> group_sums_;
};

}  // namespace

std::unique_ptr<Backend> MakeDeviceBackend(Device& device, const DeviceOptions& options) {
  return std::make_unique<DeviceBackend>(device, options);
}

}  // namespace stdgmrf
