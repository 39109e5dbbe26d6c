#include "tests/support/emulated_device.h"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <ctime>
#include <map>
#include <numeric>
#include <random>
#include <utility>

#include "base/status_macros.h"
#include "core/backend/cpu/instruction_set.h"

namespace stdgmrf {
namespace {

// One mapping for a stream's allocations, with a gap around each. Addresses are never reused, so a
// use after a free is caught too.
class DeviceArena {
 public:
  explicit DeviceArena(size_t reserved)
      : reserved_(reserved),
        base_(static_cast<char*>(mmap(nullptr, reserved_, PROT_NONE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))) {}
  DeviceArena(const DeviceArena&) = delete;
  DeviceArena& operator=(const DeviceArena&) = delete;
  ~DeviceArena() {
    ASAN_UNPOISON_MEMORY_REGION(base_, used_ + kGap);
    munmap(base_, reserved_);
  }

  // Null if it is full. The memory stays poisoned until the stream reaches its allocation.
  char* Take(size_t bytes) {
    const size_t extent = kGap + (bytes + kGap - 1) / kGap * kGap;
    if (used_ + extent + kGap > reserved_) return nullptr;
    ASAN_POISON_MEMORY_REGION(base_ + used_, extent + kGap);
    return base_ + std::exchange(used_, used_ + extent) + kGap;
  }
  bool Holds(const void* pointer) const { return pointer >= base_ && pointer < base_ + used_; }
  void SetAccessible(bool accessible) {
    mprotect(base_, used_, accessible ? PROT_READ | PROT_WRITE : PROT_NONE);
  }

 private:
  static constexpr size_t kGap = 4096;

  const size_t reserved_;
  char* base_;
  size_t used_ = 0;
};

double ThreadSeconds() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

void RunVectorised(const Kernel& kernel, const Geometry& geometry) {
  static const InstructionSet fastest = SupportedInstructionSets().front();
  [[maybe_unused]] const FlushDenormals flush;
  const Stage stage = {kernel, geometry.steps, geometry.rows};
  const bool ordered = stage.order() != StepOrder::kAny;
  std::vector<double> sums(
      stage.sums() == nullptr ? 0 : size_t{kLanes} * (ordered ? stage.rows : stage.steps.end));
  for (StepRange tile = {0, stage.steps.begin}; tile.end < stage.steps.end;) {
    const int tile_end = (tile.end / kStepsPerTile + 1) * kStepsPerTile;
    tile = {tile.end, ordered ? stage.steps.end : std::min(tile_end, stage.steps.end)};
    fastest.run(kernel, {tile, 0, stage.rows, tile.begin, sums.data()});
  }
  if (sums.empty()) return;
  std::fill_n(geometry.partial_sums, geometry.workers * kLanes, 0);
  for (size_t i = 0; i < sums.size(); ++i) geometry.partial_sums[i % kLanes] += sums[i];
}

class EmulatedStream final : public DeviceStream {
 public:
  explicit EmulatedStream(EmulatedDevice& device)
      : device_(device), arena_(std::max(device.total_bytes, EmulatedDevice::kTotalBytes)) {}
  ~EmulatedStream() override { Drain(); }

  absl::StatusOr<void*> Allocate(size_t bytes) override {
    const bool refused = device_.allocations++ == device_.failing_allocation ||
                         device_.used_bytes + bytes > device_.total_bytes;
    char* memory = refused ? nullptr : arena_.Take(bytes);
    if (memory == nullptr)
      return absl::ResourceExhaustedError("the emulated device is out of memory");
    sizes_[memory] = bytes;
    device_.used_bytes += bytes;
    RETURN_IF_ERROR(Queue({memory}, [=] {
      ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
      std::memset(memory, 0xff, bytes);
    }));
    return memory;
  }
  absl::Status Free(void* memory) override {
    const size_t bytes = sizes_.at(memory);
    sizes_.erase(memory);
    device_.used_bytes -= bytes;
    return Queue({memory}, [=] { ASAN_POISON_MEMORY_REGION(memory, bytes); });
  }
  absl::Status Zero(void* memory, size_t bytes) override {
    return Queue({memory}, [=] { std::memset(memory, 0, bytes); });
  }
  absl::Status Copy(const void* from, void* to, size_t bytes) override {
    return Queue({from, to}, [=] { std::memcpy(to, from, bytes); });
  }
  absl::Status Upload(const void* from, void* to, size_t bytes) override {
    RETURN_IF_ERROR(CountTransfer(from, bytes));
    return Queue({to}, [=] { std::memcpy(to, from, bytes); });
  }
  absl::Status Download(const void* from, void* to, size_t bytes) override {
    RETURN_IF_ERROR(CountTransfer(to, bytes));
    return Queue({from}, [=] { std::memcpy(to, from, bytes); });
  }
  absl::Status Wait() override {
    ++device_.waits;
    Drain();
    return device_.faulted ? absl::UnavailableError("the emulated device faulted")
                           : absl::OkStatus();
  }

  absl::Status Launch(const Kernel& kernel, const Geometry& geometry) override {
    if (geometry.blocks <= 0) return absl::InternalError("a launch needs at least one block");
    if (!capturing_) ++device_.submissions;
    queue_.emplace_back([this, kernel, geometry] { RunGrid(kernel, geometry); });
    return absl::OkStatus();
  }

  absl::StatusOr<Work> Capture(const Work& work) override {
    std::vector<Operation> graph = std::exchange(queue_, {});
    capturing_ = true;
    const absl::Status status = work();
    capturing_ = false;
    graph.swap(queue_);
    RETURN_IF_ERROR(status);
    return [this, graph = std::move(graph)] {
      ++device_.submissions;
      queue_.insert(queue_.end(), graph.begin(), graph.end());
      return absl::OkStatus();
    };
  }

 private:
  using Operation = std::function<void()>;

  absl::Status CountTransfer(const void* host, size_t bytes) {
    if (!device_.IsPinned(host, bytes)) return absl::InternalError("that is not pinned memory");
    ++device_.transfers;
    device_.transferred_bytes += static_cast<int64_t>(bytes);
    return absl::OkStatus();
  }

  absl::Status Queue(std::initializer_list<const void*> device_pointers, Operation operation) {
    if (capturing_) return absl::InternalError("only launches may be captured");
    for (const void* pointer : device_pointers) {
      if (!arena_.Holds(pointer)) return absl::InternalError("that is not a device pointer");
    }
    queue_.push_back(std::move(operation));
    return absl::OkStatus();
  }

  void Drain() {
    const double start = ThreadSeconds();
    arena_.SetAccessible(true);
    for (const Operation& operation : std::exchange(queue_, {})) {
      if (!device_.faulted) operation();
    }
    arena_.SetAccessible(false);
    device_.busy_seconds += ThreadSeconds() - start;
  }

  void RunGrid(const Kernel& kernel, const Geometry& geometry) {
    if (device_.launches++ == device_.faulting_launch) {
      device_.faulted = true;
      return;
    }
    if (device_.vectorises) return RunVectorised(kernel, geometry);
    std::vector<int> blocks(geometry.blocks - (device_.miscomputes && geometry.blocks > 1 ? 1 : 0));
    std::iota(blocks.begin(), blocks.end(), 0);
    std::ranges::shuffle(blocks, random_);
    std::visit(
        [&](const auto& body) {
          for (const int block : blocks) {
            // An odd stride visits every thread of a block once.
            const auto start = random_();
            const auto stride = random_() | 1;
            for (size_t i = 0; i < kThreadsPerBlock; ++i) {
              RunThread(body, geometry,
                        block * kThreadsPerBlock +
                            static_cast<int>((start + i * stride) % kThreadsPerBlock));
            }
          }
        },
        kernel);
  }

  EmulatedDevice& device_;
  DeviceArena arena_;
  std::map<void*, size_t> sizes_;
  std::vector<Operation> queue_;
  std::minstd_rand random_;
  bool capturing_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<DeviceStream>> EmulatedDevice::NewStream() {
  return std::make_unique<EmulatedStream>(*this);
}

absl::StatusOr<PinnedBlock> EmulatedDevice::Pin() {
  ++pinnings;
  const auto memory = std::make_shared<std::vector<char>>(kPinnedBytes, '\xff');
  const std::lock_guard lock(pinned_mutex_);
  pinned_blocks_.push_back(memory->data());
  return PinnedBlock{{memory, memory->data()}, kPinnedBytes};
}

bool EmulatedDevice::IsPinned(const void* host, size_t bytes) const {
  const char* begin = static_cast<const char*>(host);
  const std::lock_guard lock(pinned_mutex_);
  return std::ranges::any_of(pinned_blocks_, [&](const char* block) {
    return begin >= block && begin + bytes <= block + kPinnedBytes;
  });
}

}  // namespace stdgmrf
