#include "server/admission/core_share.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <thread>
#include <utility>

namespace stdgmrf {
namespace {

using Seconds = CoreShare::Seconds;

Seconds ThreadTime() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

// How much of ThreadTime has been accounted for.
thread_local Seconds accounted_time;

CoreShare::Time::duration Ticks(Seconds seconds) {
  return std::chrono::duration_cast<CoreShare::Time::duration>(seconds);
}

}  // namespace

void CoreShare::BeginWork() { accounted_time = ThreadTime(); }

CoreShare::Time CoreShare::Charge(Owner owner, Seconds used, Time now) {
  constexpr Seconds kMemory(0.2);
  const auto cores_now = [&](const Account& account) {
    return account.cores * std::exp((account.charged - now) / kMemory);
  };
  const std::lock_guard lock(mutex_);
  std::erase_if(accounts_,
                [&](const auto& entry) { return entry.second.paid_until < now - kMemory; });
  Account& account = accounts_[owner];
  double unused = cores_;
  for (const auto& [other, theirs] : accounts_) unused -= other == owner ? 0 : cores_now(theirs);
  const double share = std::max({1.0, cores_ / static_cast<double>(accounts_.size()), unused});

  account = {std::max(account.paid_until, now - Ticks(used)) + Ticks(used / share), now,
             cores_now(account) + std::min(used / kMemory, 1.0)};
  return account.paid_until;
}

void CoreShare::Pace(Owner owner, const std::function<bool()>& stop) {
  constexpr std::chrono::milliseconds kShortestTurn(5);
  constexpr std::chrono::milliseconds kStopPoll(100);
  const Seconds used = ThreadTime() - accounted_time;
  if (used < kShortestTurn) return;
  accounted_time += used;
  Time now = Time::clock::now();
  for (const Time end = Charge(owner, used, now); now < end && !stop(); now = Time::clock::now())
    std::this_thread::sleep_until(std::min(end, now + kStopPoll));
}

}  // namespace stdgmrf
