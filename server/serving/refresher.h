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
// last took, so a model under constant writes takes at most half of the processor. A refresh
// that could not start is tried again, after a wait that doubles up to ten seconds.
class Refresher {
 public:
  // Returns false to be tried again.
  using Refresh = std::function<bool(const std::string& name)>;

  explicit Refresher(Refresh refresh);
  ~Refresher();

  void MarkChanged(const std::string& name);

 private:
  using Time = std::chrono::steady_clock::time_point;

  struct Entry {
    Time due;
    bool running = false;
    bool changed = true;
    std::chrono::milliseconds backoff = {};
  };

  void Work();

  const Refresh refresh_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Entry> entries_;
  bool stopping_ = false;
  std::vector<std::jthread> workers_;
};

}  // namespace stdgmrf
