#include "server/serving/store_follower.h"

#include <chrono>
#include <utility>

#include "base/stoppable_sleep.h"
#include "server/log/log.h"

namespace stdgmrf {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

StoreFollower::StoreFollower(sql::Database& database, LoadedModels& models)
    : database_(database),
      models_(models),
      listener_([this](const std::stop_token& stop) { Listen(stop); }),
      follower_([this](const std::stop_token& stop) { Follow(stop); }) {}

void StoreFollower::Listen(const std::stop_token& stop) {
  constexpr milliseconds kHeartbeat(250);
  for (bool away = false; !stop.stop_requested();) {
    std::set<ModelKey> keys = database_.AwaitChanges(kHeartbeat, stop);
    const absl::Status health = database_.health();
    if (health.ok() && away) LogInfo("store_back");
    if (!health.ok() && !away) LogError("store_away", {{"reason", health.message()}});
    away = !health.ok();
    if (keys.empty()) continue;
    const std::lock_guard lock(mutex_);
    changed_.merge(keys);
    heard_.notify_one();
  }
}

void StoreFollower::Follow(const std::stop_token& stop) {
  // For the notifications that a crash or a reconnection loses.
  constexpr std::chrono::seconds kPollInterval(2);
  // A burst of changes shares one query.
  constexpr milliseconds kGathering(10);
  for (auto poll_time = steady_clock::now() + kPollInterval; SleepFor(kGathering, stop);) {
    std::unique_lock lock(mutex_);
    heard_.wait_until(lock, stop, poll_time, [&] { return !changed_.empty(); });
    std::optional keys = std::exchange(changed_, {});
    lock.unlock();
    if (steady_clock::now() >= poll_time) {
      keys.reset();
      poll_time = steady_clock::now() + kPollInterval;
    }
    // The next poll makes up for a failure.
    if (database_.health().ok()) models_.Follow(keys).IgnoreError();
  }
}

}  // namespace stdgmrf
