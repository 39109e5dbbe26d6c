// Shares the processor among owners, however many threads each of them has.
//
// The system shares it among threads, so a model with a hundred calls would get a hundred shares.
// Here a thread charges the time that it has used to its owner, who pays it off at the rate of its
// share of the cores. The thread sleeps until then. A share is at least one core, and includes what
// the others leave unused, so a thread that is its owner's only one never sleeps.

#pragma once

#include <chrono>
#include <functional>
#include <mutex>
#include <unordered_map>

#include "server/admission/fair_share.h"

namespace stdgmrf {

// Thread-safe.
class CoreShare {
 public:
  using Time = std::chrono::steady_clock::time_point;
  using Seconds = std::chrono::duration<double>;

  explicit CoreShare(int cores) : cores_(cores) {}

  // What this thread has done so far is charged to nobody.
  static void BeginWork();
  // Call it often during long work, with no lock held. It returns early if `stop` does.
  void Pace(Owner owner, const std::function<bool()>& stop);

  // Pace's arithmetic. Returns when the owner will have paid for work that has just ended.
  Time Charge(Owner owner, Seconds used, Time now);

 private:
  struct Account {
    Time paid_until;
    Time charged;
    double cores = 0;  // That it used lately, as of `charged`.
  };

  const int cores_;
  std::mutex mutex_;
  std::unordered_map<Owner, Account> accounts_;
};

}  // namespace stdgmrf
