#include "core/backend/host_threads.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <utility>
#include <vector>

namespace stdgmrf {
namespace {

thread_local int host_threads = 1;

}  // namespace

HostThreads::HostThreads(int count) : outer_(std::exchange(host_threads, count)) {}
HostThreads::~HostThreads() { host_threads = outer_; }

void ParallelFor(int count, absl::FunctionRef<void(int)> work) {
  std::atomic<int> next = 0;
  RunAtOnce(std::min(count, host_threads), [&](int /*thread*/) {
    const HostThreads alone(1);
    for (int index = next++; index < count; index = next++) work(index);
  });
}

void ParallelForSteps(int steps, int width, absl::FunctionRef<void(int, int)> work) {
  constexpr int kCellsPerRun = 1 << 15;
  const int length = std::max(kCellsPerRun / std::max(width, 1), 1);
  ParallelFor((steps + length - 1) / length,
              [&](int run) { work(run * length, std::min((run + 1) * length, steps)); });
}

void RunAtOnce(int count, absl::FunctionRef<void(int)> work) {
  std::vector<std::future<void>> others;
  for (int index = 1; index < count; ++index)
    others.push_back(std::async(std::launch::async, work, index));
  if (count > 0) work(0);
  for (std::future<void>& other : others) other.get();
}

}  // namespace stdgmrf
