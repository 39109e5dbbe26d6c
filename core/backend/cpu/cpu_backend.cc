#include "core/backend/cpu/cpu_backend.h"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "core/backend/host_threads.h"

namespace stdgmrf {
namespace {

class CpuBackend final : public Backend {
 public:
  explicit CpuBackend(const CpuOptions& options)
      : instruction_set_(options.instruction_set),
        background_(options.background),
        threads_(options.threads > 0 ? options.threads : tbb::info::default_concurrency()),
        arena_(std::min(threads_, tbb::info::default_concurrency()), 1,
               options.background ? tbb::task_arena::priority::low
                                  : tbb::task_arena::priority::normal) {}

  std::string name() const override {
    return absl::StrCat("cpu (", std::string(instruction_set_.name), ", ", threads_,
                        threads_ == 1 ? " thread)" : " threads)");
  }
  absl::Status status() const override { return status_; }

  void* Allocate(size_t bytes) override {
    if (!status_.ok()) return nullptr;
    constexpr size_t kCellBytes = kLanes * sizeof(float);
    void* memory = std::aligned_alloc(kCellBytes, (bytes / kCellBytes + 1) * kCellBytes);
    if (memory == nullptr) {
      status_ = absl::ResourceExhaustedError(
          absl::StrCat("out of memory for another ", bytes, " bytes; use a shorter window"));
    }
    AdviseHugePages(memory, bytes);
    Zero(memory, bytes);
    return memory;
  }
  void Free(void* memory) override { std::free(memory); }
  void Zero(void* memory, size_t bytes) override {
    if (!status_.ok() || memory == nullptr) return;
    // Most of the time goes to the faults of fresh pages, which threads can share.
    constexpr size_t kPiece = size_t{8} << 20;
    ParallelFor(DivideRoundingUp(static_cast<int64_t>(bytes), kPiece), [&](int piece) {
      std::memset(static_cast<char*>(memory) + piece * kPiece, 0,
                  std::min(kPiece, bytes - piece * kPiece));
    });
  }
  void Copy(const void* from, void* to, size_t bytes) override {
    if (status_.ok()) std::memcpy(to, from, bytes);
  }
  void Upload(const void* from, void* to, size_t bytes) override { Copy(from, to, bytes); }
  void Download(const void* from, void* to, size_t bytes) override { Copy(from, to, bytes); }

  void Run(const Program& program) override {
    if (!status_.ok()) return;
    arena_.execute([&] {
      for (const Pass& pass : program.passes()) {
        if (!pass.stages.empty()) RunPass(pass);
      }
    });
  }

  // In rounds, each of which shares out all the threads.
  void RunApart(int count, const std::function<void(int, Backend&)>& job) override {
    for (int first = 0; first < count; first += threads_) {
      const int together = std::min(count - first, threads_);
      RunAtOnce(together, [&](int index) {
        const int threads = (threads_ + index) / together;
        const HostThreads on_host(threads);
        CpuBackend backend({threads, background_, instruction_set_});
        job(first + index, backend);
      });
    }
  }

  int ScratchSlots(int /*steps*/) const override { return threads_ * kStepsPerTile; }

 private:
  // With fewer sites in a stage, another thread spends about as long waiting as working.
  static constexpr int64_t kSitesForThreads = 4096;
  static constexpr int kTasksPerThread = 4;
  // An ordered pass takes this many rows at a time, so that the last steps are still in cache.
  static constexpr int kOrderedRows = 256;

  void RunPass(const Pass& pass) {
    const bool ordered = pass.stages.front().order() != StepOrder::kAny;
    int extent = 0;
    int64_t sites = 0;
    const Stage* reducing = nullptr;
    for (const Stage& stage : pass.stages) {
      extent = std::max(extent, ordered ? stage.rows : stage.steps.end);
      // A site of a kernel on parameters is a whole loop, and so is one of a stage with a single
      // row.
      const int loop = stage.rows == 1 || (ordered && stage.steps.size() == 1) ? kLanes : 1;
      sites = std::max(sites, int64_t{stage.steps.size()} * stage.rows * loop);
      if (stage.sums() != nullptr) reducing = &stage;
    }
    if (reducing != nullptr) partial_sums_.assign(static_cast<size_t>(extent) * kLanes, 0);

    int tasks = ordered ? std::max(threads_, extent / kOrderedRows) : threads_ * kTasksPerThread;
    if (sites < kSitesForThreads) tasks = 1;
    const int units = ordered ? extent : DivideRoundingUp(extent, kStepsPerTile);
    Divide(units, std::min(tasks, units), [&](int begin, int end, int thread) {
      ordered ? RunRows(pass, begin, end)
              : RunSteps(pass, begin * kStepsPerTile, end * kStepsPerTile, thread);
    });

    if (reducing == nullptr) return;
    double total[kLanes] = {};
    for (size_t i = 0; i < partial_sums_.size(); i += kLanes) {
      for (int lane = 0; lane < kLanes; ++lane) total[lane] += partial_sums_[i + lane];
    }
    std::copy_n(total, reducing->sum_count(), reducing->sums());
  }

  template <class Work>
  static void Divide(int64_t extent, int tasks, const Work& work) {
    const auto run = [&](int task) {
      [[maybe_unused]] const FlushDenormals flush;
      work(static_cast<int>(extent * task / tasks), static_cast<int>(extent * (task + 1) / tasks),
           tbb::this_task_arena::current_thread_index());
    };
    if (tasks == 1) return run(0);
    tbb::parallel_for(0, tasks, run, tbb::simple_partitioner());
  }

  void RunSteps(const Pass& pass, int begin, int end, int thread) {
    for (int first = begin; first < end; first += kStepsPerTile) {
      for (const Stage& stage : pass.stages) {
        const StepRange steps = {std::max(first, stage.steps.begin),
                                 std::min({first + kStepsPerTile, end, stage.steps.end})};
        if (steps.size() == 0) continue;
        const int slot = thread * kStepsPerTile + steps.begin - first;
        instruction_set_.run(stage.kernel, {steps, 0, stage.rows, slot, partial_sums_.data()});
      }
    }
  }

  void RunRows(const Pass& pass, int begin, int end) {
    for (const Stage& stage : pass.stages) {
      instruction_set_.run(
          stage.kernel, {stage.steps, begin, std::min(end, stage.rows), 0, partial_sums_.data()});
    }
  }

  const InstructionSet instruction_set_;
  const bool background_;
  const int threads_;
  tbb::task_arena arena_;
  std::vector<double> partial_sums_;
  absl::Status status_;
};

}  // namespace

void AdviseHugePages(void* memory, size_t bytes) {
  constexpr size_t kPageBytes = 4096;
  constexpr size_t kLeastBytes = size_t{1} << 20;
  if (bytes >= kLeastBytes && memory != nullptr && std::align(kPageBytes, 0, memory, bytes))
    madvise(memory, bytes, MADV_HUGEPAGE);
}

std::unique_ptr<Backend> MakeCpuBackend(const CpuOptions& options) {
  return std::make_unique<CpuBackend>(options);
}

}  // namespace stdgmrf
