// Keeps models' windows solved as they change, without being asked.

#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace stdgmrf {

// Thread-safe. Changes that come during a refresh share the next one. That waits for as long as the
// last took, so a model under constant writes takes at most half of the processor.
class Refresher {
 public:
  explicit Refresher(std::function<void(const std::string& name)> refresh);
  ~Refresher();

  void MarkChanged(const std::string& name);

 private:
  using Time = std::chrono::steady_clock::time_point;

  struct Entry {
    Time due;
    bool running = false;
    bool changed = true;
  };

  void Work();

  const std::function<void(const std::string&)> refresh_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Entry> entries_;
  bool stopping_ = false;
  std::vector<std::jthread> workers_;
};

}  // namespace stdgmrf
