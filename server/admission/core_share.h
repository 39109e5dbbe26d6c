// Shares the processor among owners, however many threads each of them has.
//
// The system shares it among threads, so a model with a hundred calls would get a hundred shares.
// Here a thread charges the time that it has used to its owner, who pays it off at the rate of its
// share of the cores. The thread sleeps until then. A share is at least one core, and includes what
// the others leave unused, so a thread that is its owner's only one never sleeps.
//
// A short call takes several wake-ups, and on busy cores each waits for the scheduler. So while a
// crowd keeps them busy, one core is left free for the models that are not part of it.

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

  int cores() const { return cores_; }

  // What this thread has done so far is charged to nobody.
  static void BeginWork();

  // Waits until the owner has paid for its earlier work, as a new call must.
  void AwaitTurn(Owner owner, const std::function<bool()>& stop);
  // Call it often during long work, with no lock held. It returns early if `stop` does.
  void Pace(Owner owner, const std::function<bool()>& stop);

  // For the next fifth of a second, the other owners share one core fewer.
  void SpareCoreFor(Owner owner, Time now);
  bool IsSparing(Time now);

  // Pace's arithmetic. Returns when the owner will have paid for work that has just ended.
  Time Charge(Owner owner, Seconds used, Time now);

 private:
  struct Account {
    Time paid_until;
    Time charged;
    double cores = 0;  // That it used lately, as of `charged`.
  };

  // These two need the lock.
  void ForgetSparing(Time now);
  bool MustSpare(Owner owner, Time now);

  void WaitToPay(Owner owner, Seconds used, const std::function<bool()>& stop);

  const int cores_;
  std::mutex mutex_;
  std::unordered_map<Owner, Time> spared_for_;  // Until when.
  std::unordered_map<Owner, Account> accounts_;
};

}  // namespace stdgmrf
