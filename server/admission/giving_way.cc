#include "server/admission/giving_way.h"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>
#include <optional>
#include <utility>

namespace stdgmrf {
namespace {

void KeepOffFirstCore(bool off) {
  cpu_set_t cores;
  // The main thread keeps all that the process may use.
  if (sched_getaffinity(getpid(), sizeof(cores), &cores) != 0) return;
  int first = 0;
  while (!CPU_ISSET(first, &cores)) ++first;
  if (off && CPU_COUNT(&cores) > 1) CPU_CLR(first, &cores);
  sched_setaffinity(0, sizeof(cores), &cores);
}

// Zero for the usual one.
void SetTimeSlice(uint64_t nanoseconds) {
  // As in sched_setattr(2), which glibc 2.36 does not declare.
  struct {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime, deadline, period;
  } attributes = {};
  if (syscall(SYS_sched_getattr, 0, &attributes, sizeof(attributes), 0) != 0 ||
      attributes.policy != SCHED_OTHER)
    return;
  attributes.runtime = nanoseconds;
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace

bool GiveWay(bool gives_way) {
  constexpr uint64_t kLongSliceNanoseconds = 20'000'000;
  // Not known at first, since a new thread is like the one that started it.
  thread_local std::optional<bool> state;
  const std::optional<bool> before = std::exchange(state, gives_way);
  if (before != gives_way) {
    KeepOffFirstCore(gives_way);
    SetTimeSlice(gives_way ? kLongSliceNanoseconds : 0);
  }
  return before.value_or(false);
}

}  // namespace stdgmrf
