// Shares work that is not a kernel among the threads that its job was given.
//
// The threads are started for each call, and never spin. So this suits work of a millisecond or
// more, and costs no processor time in between.

#pragma once

#include "absl/functional/function_ref.h"

namespace stdgmrf {

// While it lives, this thread's loops may use that many threads. Otherwise they use one.
class HostThreads {
 public:
  explicit HostThreads(int count);
  HostThreads(const HostThreads&) = delete;
  HostThreads& operator=(const HostThreads&) = delete;
  ~HostThreads();

 private:
  int outer_;
};

// Calls work(index) for each index below `count`, in any order. Loops within it use one thread.
void ParallelFor(int count, absl::FunctionRef<void(int index)> work);

// Calls work(begin, end) for runs of the steps of a table this wide. A small table is one run.
void ParallelForSteps(int steps, int width, absl::FunctionRef<void(int begin, int end)> work);

// Like ParallelFor, with a thread for each index.
void RunAtOnce(int count, absl::FunctionRef<void(int index)> work);

}  // namespace stdgmrf
