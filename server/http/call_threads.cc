#include "server/http/call_threads.h"

#include <chrono>
#include <system_error>
#include <thread>
#include <utility>

#include "server/log/log.h"

namespace stdgmrf {

void CallThreads::Run(std::function<void()> task) {
  std::unique_lock lock(mutex_);
  if (finishing_) return;
  tasks_.push_back(std::move(task));
  if (std::ssize(tasks_) <= idle_ || threads_ == most_) {
    lock.unlock();
    return changed_.notify_one();
  }
  try {
    std::thread([this] { Work(); }).detach();
    ++threads_;
  } catch (const std::system_error& error) {
    // The task waits for a thread that there is, or that a later task starts.
    LogWarning("thread_not_started", {{"reason", error.what()}});
  }
}

void CallThreads::Work() {
  constexpr std::chrono::seconds kLongestIdle(10);
  std::unique_lock lock(mutex_);
  for (;;) {
    ++idle_;
    changed_.wait_for(lock, kLongestIdle, [&] { return !tasks_.empty() || finishing_; });
    --idle_;
    if (tasks_.empty()) break;
    std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    std::exchange(task, nullptr)();
    lock.lock();
  }
  --threads_;
  if (finishing_) changed_.notify_all();
}

void CallThreads::Finish() {
  std::unique_lock lock(mutex_);
  finishing_ = true;
  changed_.notify_all();
  changed_.wait(lock, [&] { return threads_ == 0; });
}

}  // namespace stdgmrf
