// Hears of the changes that other replicas make, and of a database that goes away or comes back.

#pragma once

#include <condition_variable>
#include <mutex>
#include <set>
#include <thread>

#include "server/serving/loaded_models.h"

namespace stdgmrf {

// Calls do not depend on it, since each checks its own model. It is what wakes the watchers.
class StoreFollower {
 public:
  // Both must outlive it.
  StoreFollower(sql::Database& database, LoadedModels& models);

 private:
  void Listen(const std::stop_token& stop);
  void Follow(const std::stop_token& stop);

  sql::Database& database_;
  LoadedModels& models_;
  std::mutex mutex_;
  std::condition_variable_any heard_;
  std::set<ModelKey> changed_;
  // Two threads, so that the listener notices a database that leaves the other waiting. It stops
  // last for the same reason.
  std::jthread listener_;
  std::jthread follower_;
};

}  // namespace stdgmrf
