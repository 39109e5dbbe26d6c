// Runs HTTP calls on threads that start when they are needed, and end when they have been idle.

#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>

namespace stdgmrf {

// Thread-safe.
class CallThreads {
 public:
  // With this many threads busy, further tasks wait.
  explicit CallThreads(int most) : most_(most) {}
  ~CallThreads() { Finish(); }

  void Run(std::function<void()> task);
  // Waits for the tasks so far, and drops any later one.
  void Finish();

 private:
  void Work();

  const int most_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> tasks_;
  int threads_ = 0;
  int idle_ = 0;
  bool finishing_ = false;
};

}  // namespace stdgmrf
