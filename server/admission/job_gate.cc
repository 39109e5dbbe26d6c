#include "server/admission/job_gate.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "absl/strings/str_cat.h"

namespace stdgmrf {
namespace {

using std::chrono::steady_clock;

double SecondsSince(steady_clock::time_point start) {
  return std::chrono::duration<double>(steady_clock::now() - start).count();
}

}  // namespace

JobGate::JobGate(const JobLimits& limits, std::function<int64_t()> taken_bytes)
    : limits_(limits),
      taken_bytes_(std::move(taken_bytes)),
      lanes_{Lane{FairShare::AllowingOne(limits.running), FairShare::AllowingOne(limits.waiting)},
             Lane{FairShare::AllowingOne(limits.running), FairShare::AllowingOne(limits.waiting)}},
      memory_(limits.memory_bytes) {}

JobStatistics JobGate::statistics(Priority priority) const {
  const std::lock_guard lock(mutex_);
  const Lane& lane = lanes_[static_cast<int>(priority)];
  JobStatistics statistics = lane.statistics;
  statistics.running = static_cast<int>(lane.running.total());
  statistics.waiting = static_cast<int>(lane.waiting.total());
  return statistics;
}

int64_t JobGate::reserved_bytes() const {
  const std::lock_guard lock(mutex_);
  return memory_.total();
}

bool JobGate::DelaysAnOlder(const Job& job) const {
  int64_t later_bytes = job.bytes;
  bool is_older = false;
  for (auto other = jobs_.rbegin(); other != jobs_.rend(); ++other) {
    if (other->running) {
      later_bytes += other->bytes;
    } else if (is_older && other->lane->running.HeldBy(other->owner) == 0 &&
               other->lane->running.Admits(other->owner, 1) &&
               later_bytes + other->bytes > limits_.memory_bytes) {
      return true;
    }
    is_older = is_older || &*other == &job;
  }
  return false;
}

bool JobGate::MayStart(const Job& job) const {
  return !job.running && job.lane->running.Admits(job.owner, 1) &&
         (memory_.total() == 0 || memory_.Admits(job.owner, job.bytes + taken_bytes_())) &&
         !DelaysAnOlder(job);
}

void JobGate::StartAllThatMay() {
  const auto rank = [](const Job& job) { return job.lane->running.HeldBy(job.owner); };
  for (;;) {
    Job* next = nullptr;
    for (Job& job : jobs_) {
      if ((next == nullptr || rank(job) < rank(*next)) && MayStart(job)) next = &job;
    }
    if (next == nullptr) return;
    next->running = true;
    next->lane->running.Add(next->owner, 1);
    memory_.Add(next->owner, next->bytes);
    started_.notify_all();
  }
}

absl::StatusOr<JobGate::Pass> JobGate::Enter(const JobRequest& request) {
  constexpr std::chrono::milliseconds kStopPoll(50);
  const steady_clock::time_point arrival = steady_clock::now();
  std::unique_lock lock(mutex_);
  Lane& lane = lanes_[static_cast<int>(request.priority)];
  if (request.bytes > limits_.memory_bytes) {
    ++lane.statistics.refused;
    return absl::ResourceExhaustedError(absl::StrCat(
        "this needs about ", request.bytes >> 20, " MiB, and the server's budget is ",
        limits_.memory_bytes >> 20, " MiB; use a shorter window, or raise --memory-budget"));
  }
  const auto job = jobs_.insert(
      jobs_.end(), {&lane, request.owner,
                    std::min(request.bytes + request.loading_bytes, limits_.memory_bytes)});
  StartAllThatMay();
  if (!job->running && !lane.waiting.Admits(job->owner, 1)) {
    jobs_.erase(job);
    ++lane.statistics.refused;
    return absl::ResourceExhaustedError(
        absl::StrCat(lane.waiting.total(),
                     " jobs are already waiting; try again later, or raise --max-waiting-jobs"));
  }

  lane.waiting.Add(job->owner, 1);
  bool stopped = false;
  while (!started_.wait_for(lock, kStopPoll, [&] { return job->running || stopped; })) {
    lock.unlock();
    stopped = request.stop && request.stop();
    lock.lock();
    // Replies may have given memory back.
    if (!stopped) StartAllThatMay();
  }
  lane.waiting.Add(job->owner, -1);
  lane.statistics.queue_seconds += SecondsSince(arrival);
  if (!job->running) {
    jobs_.erase(job);
    StartAllThatMay();
    return absl::CancelledError("the job was stopped while it waited");
  }
  return Pass(this, [this, &lane, job, start = steady_clock::now()](const void*) {
    const std::lock_guard leaving(mutex_);
    ++lane.statistics.finished;
    lane.statistics.compute_seconds += SecondsSince(start);
    lane.running.Add(job->owner, -1);
    memory_.Add(job->owner, -job->bytes);
    jobs_.erase(job);
    StartAllThatMay();
  });
}

}  // namespace stdgmrf
