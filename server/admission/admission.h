// The one place that admits work, whether it comes over gRPC, over HTTP or from the schedule.
//
// A call takes one of a bounded number of places. Its solves and trainings wait at the job gate,
// its threads keep to their share of the cores, and its reply counts against the memory for
// replies. Each of these is shared among the models, so that none can take it from the others.
//
// The memory budget covers the running jobs, the solved answers, and what replies hold beyond
// kMessageBytes. Requests have kMessageBytes to themselves, so no reader can hold up a write.

#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <set>

#include "absl/functional/function_ref.h"
#include "server/admission/core_share.h"
#include "server/admission/job_gate.h"
#include "server/admission/message_memory.h"

namespace stdgmrf {

// Each kind has places of its own, so that none can starve another.
enum class CallKind { kBrief, kCompute, kWrite, kWatch };

struct CallLimits {
  std::array<int, 4> open = {256, 256, 1024, 10'000};  // By kind, as AllowingOne takes them.
};

class Admission;

// What a port knows of a caller.
struct Caller {
  std::function<bool()> has_gone = [] { return false; };
  std::function<void()> hang_up;  // Ends a Send. Needed only by a call that makes one.
};

// An admitted call, which holds its place until it is destroyed. For one thread at a time.
class Call {
 public:
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call();

  // Call this first, on the thread that will do the work.
  void Begin();
  // Whether the caller has gone. Long work must ask often, since this also paces it.
  const std::function<bool()>& stop() const { return stop_; }

  // Counts memory that the call keeps outside its jobs, until it ends.
  absl::Status Reserve(int64_t bytes);
  // The same, for as long as the result lives.
  absl::StatusOr<std::shared_ptr<const void>> ReserveWhile(int64_t bytes);
  // For a reply that outlives the call.
  const std::shared_ptr<MessageMemory::Holding>& holding() const { return holding_; }
  // Runs `write`, which waits for the caller to take a message of this size, and says whether it
  // did.
  absl::Status Send(int64_t bytes, absl::FunctionRef<bool()> write);
  // The caller is cut off if one Send takes longer.
  void set_patience(std::chrono::seconds patience) { patience_ = patience; }

 private:
  friend class Admission;
  using Time = std::chrono::steady_clock::time_point;

  Call(Admission& admission, CallKind kind, Owner owner, Caller caller);

  Admission& admission_;
  const CallKind kind_;
  const Owner owner_;
  const Caller caller_;
  const std::function<bool()> stop_;
  const std::shared_ptr<MessageMemory::Holding> holding_;
  int64_t reserved_bytes_ = 0;
  int64_t message_bytes_ = 0;  // Of the largest so far.
  Time::duration patience_ = Time::duration::max();
  Time send_time_;
  Time::duration waited_ = {};  // In earlier sends.
};

// Thread-safe. It must outlive all that it has admitted.
class Admission {
 public:
  static constexpr int64_t kMessageBytes = 256 << 20;

  Admission(const JobLimits& jobs, const CallLimits& calls, int cores);

  // RESOURCE_EXHAUSTED if there is no place.
  absl::StatusOr<std::unique_ptr<Call>> Open(CallKind kind, Owner owner, Caller caller = {});
  // Makes a test for stopping pace the work that asks it.
  std::function<bool()> Paced(Owner owner, std::function<bool()> stop);

  // That a job which starts now may use.
  int JobThreads();

  JobGate& gate() { return gate_; }
  const JobGate& gate() const { return gate_; }
  MessageMemory& requests() { return requests_; }
  int64_t reply_bytes() const { return replies_.bytes(); }

  // Counts a solved answer for as long as the result lives, in a cache or in a reader's hands.
  std::shared_ptr<const void> CountAnswer(int64_t bytes);
  // By which the budget is exceeded, if it is positive.
  int64_t ExcessBytes() const;

  // Cuts off the owner's callers that have kept a reply waiting for a few seconds in all.
  void CutOffSlowReaders(Owner owner);
  // Cuts off the callers with whom a call has lost its patience.
  void CutOffStalledReaders();

 private:
  friend class Call;

  int64_t OverflowOfReplies() const;
  void CutOff(absl::FunctionRef<bool(const Call&, Call::Time::duration sending)> is_slow);

  MessageMemory requests_{kMessageBytes};
  MessageMemory replies_;
  std::atomic<int64_t> answer_bytes_ = 0;
  CoreShare cores_;
  JobGate gate_;

  std::mutex mutex_;
  std::array<FairShare, 4> places_;
  std::set<const Call*> sending_;
};

}  // namespace stdgmrf
