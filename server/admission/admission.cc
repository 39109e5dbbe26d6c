#include "server/admission/admission.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/admission/giving_way.h"
#include "server/log/log.h"

namespace stdgmrf {

Call::Call(Admission& admission, CallKind kind, Owner owner, Caller caller)
    : admission_(admission),
      kind_(kind),
      owner_(owner),
      caller_(std::move(caller)),
      stop_(admission.Paced(owner, caller_.has_gone)),
      holding_(std::make_shared<MessageMemory::Holding>(admission.replies_, owner)) {}

Call::~Call() {
  GiveWay(false);
  holding_->Shrink(reserved_bytes_);
  const std::lock_guard lock(admission_.mutex_);
  admission_.places_[static_cast<int>(kind_)].Add(owner_, -1);
}

void Call::Begin() {
  CoreShare::BeginWork();
  if (kind_ == CallKind::kCompute) admission_.cores_.AwaitTurn(owner_, caller_.has_gone);
}

absl::Status Call::Reserve(int64_t bytes) {
  RETURN_IF_ERROR(holding_->Grow(bytes));
  reserved_bytes_ += bytes;
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const void>> Call::ReserveWhile(int64_t bytes) {
  RETURN_IF_ERROR(holding_->Grow(bytes));
  return std::shared_ptr<const void>(
      this, [holding = holding_, bytes](const void*) { holding->Shrink(bytes); });
}

absl::Status Call::Send(int64_t bytes, absl::FunctionRef<bool()> write) {
  // Parts are alike, so some room to spare saves a stream from being refused part of the way.
  if (bytes > message_bytes_) {
    RETURN_IF_ERROR(Reserve(bytes + bytes / 4 - message_bytes_));
    message_bytes_ = bytes + bytes / 4;
  }
  std::unique_lock lock(admission_.mutex_);
  send_time_ = Time::clock::now();
  admission_.sending_.insert(this);
  lock.unlock();
  // While it waits, this thread may be the one that reads every connection.
  const bool gave_way = GiveWay(false);
  const bool taken = write();
  GiveWay(gave_way);
  lock.lock();
  admission_.sending_.erase(this);
  waited_ += Time::clock::now() - send_time_;
  return taken ? absl::OkStatus() : absl::CancelledError("the client hung up");
}

Admission::Admission(const JobLimits& jobs, const CallLimits& calls, int cores)
    : replies_(std::max(kMessageBytes, jobs.memory_bytes / 4)),
      cores_(cores),
      gate_(jobs, [this] { return OverflowOfReplies(); }),
      places_{FairShare::AllowingOne(calls.open[0]), FairShare::AllowingOne(calls.open[1]),
              FairShare::AllowingOne(calls.open[2]), FairShare::AllowingOne(calls.open[3])} {}

absl::StatusOr<std::unique_ptr<Call>> Admission::Open(CallKind kind, Owner owner, Caller caller) {
  constexpr std::array kFlags = {"--max-calls", "--max-queries", "--max-writes", "--max-watches"};
  // A stream of writes may be for any model.
  if (kind == CallKind::kWrite) owner = 0;
  {
    const std::lock_guard lock(mutex_);
    FairShare& places = places_[static_cast<int>(kind)];
    if (!places.Admits(owner, 1)) {
      return absl::ResourceExhaustedError(absl::StrCat(
          places.total(), " such calls are already open; try again later, or raise the server's ",
          kFlags[static_cast<int>(kind)]));
    }
    // A crowd has several calls open for each core.
    if (kind == CallKind::kCompute && places.HeldBy(owner) < cores_.cores() &&
        places.total() - places.HeldBy(owner) > int64_t{4} * cores_.cores())
      cores_.SpareCoreFor(owner, CoreShare::Time::clock::now());
    places.Add(owner, 1);
  }
  return std::unique_ptr<Call>(new Call(*this, kind, owner, std::move(caller)));
}

std::function<bool()> Admission::Paced(Owner owner, std::function<bool()> stop) {
  return [this, owner, stop = std::move(stop)] {
    cores_.Pace(owner, stop);
    return stop();
  };
}

int Admission::JobThreads() {
  if (!cores_.IsSparing(CoreShare::Time::clock::now())) return cores_.cores();
  const int jobs =
      gate_.statistics(Priority::kQuery).running + gate_.statistics(Priority::kBackground).running;
  return std::max((cores_.cores() - 1) / std::max(jobs, 1), 1);
}

std::shared_ptr<const void> Admission::CountAnswer(int64_t bytes) {
  answer_bytes_ += bytes;
  return {this, [this, bytes](const void*) { answer_bytes_ -= bytes; }};
}

int64_t Admission::OverflowOfReplies() const {
  return std::max<int64_t>(replies_.bytes() - kMessageBytes, 0);
}

int64_t Admission::ExcessBytes() const {
  return gate_.reserved_bytes() + answer_bytes_ + OverflowOfReplies() - gate_.limits().memory_bytes;
}

void Admission::CutOff(absl::FunctionRef<bool(const Call&, Call::Time::duration)> is_slow) {
  const Call::Time now = Call::Time::clock::now();
  std::unique_lock lock(mutex_);
  const size_t count = std::erase_if(sending_, [&](const Call* call) {
    const bool slow = is_slow(*call, now - call->send_time_);
    if (slow) call->caller_.hang_up();
    return slow;
  });
  lock.unlock();
  if (count > 0) LogWarning("slow_readers_cut_off", {{"count", static_cast<int64_t>(count)}});
}

void Admission::CutOffSlowReaders(Owner owner) {
  constexpr std::chrono::seconds kLongestWait(2);
  CutOff([&](const Call& call, Call::Time::duration sending) {
    return call.owner_ == owner && call.waited_ + sending > kLongestWait;
  });
}

void Admission::CutOffStalledReaders() {
  CutOff([](const Call& call, Call::Time::duration sending) { return sending > call.patience_; });
}

}  // namespace stdgmrf
