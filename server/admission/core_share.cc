#include "server/admission/core_share.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <thread>
#include <utility>

#include "server/admission/giving_way.h"

namespace stdgmrf {
namespace {

using Seconds = CoreShare::Seconds;

constexpr std::chrono::milliseconds kShortestTurn(5);
// For how long work counts as recent.
constexpr std::chrono::milliseconds kMemory(200);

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
  const auto cores_now = [&](const Account& account) {
    return account.cores * std::exp(Seconds(account.charged - now) / kMemory);
  };
  const std::lock_guard lock(mutex_);
  std::erase_if(accounts_,
                [&](const auto& entry) { return entry.second.paid_until < now - kMemory; });
  Account& account = accounts_[owner];
  const bool spares = MustSpare(owner, now);
  const double cores = spares ? cores_ - 1 : cores_;
  double unused = cores;
  for (const auto& [other, theirs] : accounts_) unused -= other == owner ? 0 : cores_now(theirs);
  const double share =
      std::max({spares ? 0.0 : 1.0, cores / static_cast<double>(accounts_.size()), unused});

  account = {std::max(account.paid_until, now - Ticks(used)) + Ticks(used / share), now,
             cores_now(account) + std::min(used / kMemory, 1.0)};
  return account.paid_until;
}

void CoreShare::SpareCoreFor(Owner owner, Time now) {
  const std::lock_guard lock(mutex_);
  ForgetSparing(now);
  spared_for_[owner] = now + kMemory;
}

bool CoreShare::IsSparing(Time now) {
  const std::lock_guard lock(mutex_);
  ForgetSparing(now);
  return !spared_for_.empty();
}

void CoreShare::ForgetSparing(Time now) {
  std::erase_if(spared_for_, [&](const auto& entry) { return entry.second < now; });
}

bool CoreShare::MustSpare(Owner owner, Time now) {
  ForgetSparing(now);
  return cores_ > 1 && !spared_for_.empty() && !spared_for_.contains(owner);
}

void CoreShare::WaitToPay(Owner owner, Seconds used, const std::function<bool()>& stop) {
  constexpr std::chrono::milliseconds kStopPoll(100);
  Time now = Time::clock::now();
  const Time end = Charge(owner, used, now);
  std::unique_lock lock(mutex_);
  const bool spares = MustSpare(owner, now);
  lock.unlock();
  GiveWay(spares);
  for (; now < end && !stop(); now = Time::clock::now())
    std::this_thread::sleep_until(std::min(end, now + kStopPoll));
}

void CoreShare::AwaitTurn(Owner owner, const std::function<bool()>& stop) {
  const Time now = Time::clock::now();
  std::unique_lock lock(mutex_);
  const bool waits =
      MustSpare(owner, now) || (accounts_.contains(owner) && accounts_[owner].paid_until > now);
  lock.unlock();
  if (!waits) return;
  // It pays for its first turn ahead, so that calls which come together do not start together.
  accounted_time += kShortestTurn;
  WaitToPay(owner, kShortestTurn, stop);
}

void CoreShare::Pace(Owner owner, const std::function<bool()>& stop) {
  const Seconds used = ThreadTime() - accounted_time;
  if (used < kShortestTurn) return;
  accounted_time += used;
  // The present share says little about work that began long ago.
  WaitToPay(owner, std::min(used, Seconds(1)), stop);
}

}  // namespace stdgmrf
