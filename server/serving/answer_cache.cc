#include "server/serving/answer_cache.h"

#include <algorithm>
#include <limits>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

std::vector<FaultSpan> ActingOn(const std::vector<FaultSpan>& all, StepSpan span) {
  std::vector<FaultSpan> acting;
  std::ranges::copy_if(all, std::back_inserter(acting), [&](const FaultSpan& fault_span) {
    return fault_span.Acts() && fault_span.first() <= span.last &&
           fault_span.Covers(std::max(fault_span.first(), span.first));
  });
  return acting;
}

// Whether its readings would be corrected and left out as they were.
bool HasSameFaults(const CachedAnswer& kept, const ModelFaultSpans& now) {
  return std::ranges::equal(*kept.fault_spans, now, [&](const auto& before, const auto& after) {
    return ActingOn(before, kept.span) == ActingOn(after, kept.span);
  });
}

}  // namespace

int64_t FirstChange(const ModelRecord& model, const ModelRevision& kept, const ModelRevision& now) {
  if (kept.version != now.version || kept.spec != now.spec) return -kEndlessSteps;
  if (kept.generation >= now.generation) return std::numeric_limits<int64_t>::max();
  return model.FirstChangedStep(kept, now);
}

absl::StatusOr<SharedAnswer> AnswerCache::Find(const ModelRevision& now,
                                               const std::string& question, StepSpan needed,
                                               Health health) {
  SharedAnswer kept = Newest([&](const CachedAnswer& answer) {
    return answer.tile.Contains(needed) && answer.question == question && IsUntouched(answer, now);
  });
  if (kept && kept->revision.generation < now.generation) {
    ASSIGN_OR_RETURN(const auto fault_spans, health());
    if (!HasSameFaults(*kept, *fault_spans)) return nullptr;
  }
  const std::lock_guard lock(mutex_);
  if (const auto entry = std::ranges::find(entries_, kept, &Entry::answer); entry != entries_.end())
    entry->use = ++uses_;
  return kept;
}

SharedAnswer AnswerCache::Newest(Test test) const {
  const auto rank = [](const CachedAnswer& answer) {
    return std::pair(answer.revision.generation, answer.role);
  };
  SharedAnswer newest;
  const std::lock_guard lock(mutex_);
  for (const auto& [answer, use] : entries_) {
    if ((!newest || rank(*answer) > rank(*newest)) && test(*answer)) newest = answer;
  }
  return newest;
}

absl::StatusOr<std::shared_ptr<const void>> AnswerCache::AwaitTurn(CachedAnswer::Role role,
                                                                   StepSpan tile,
                                                                   const StopRequest& stop) {
  const std::tuple key(role, tile.first, tile.last);
  std::unique_lock lock(mutex_);
  while (!turn_ended_.wait_for(lock, std::chrono::milliseconds(50),
                               [&] { return !turns_.contains(key); })) {
    lock.unlock();
    if (stop()) return absl::CancelledError("the query was cancelled");
    lock.lock();
  }
  turns_.insert(key);
  return std::shared_ptr<const void>(this, [this, key](const void*) {
    const std::lock_guard ending(mutex_);
    turns_.erase(key);
    turn_ended_.notify_all();
  });
}

std::list<AnswerCache::Entry>::iterator AnswerCache::Drop(std::list<Entry>::iterator entry) {
  std::erase_if(lent_, [](const auto& answer) { return answer.expired(); });
  if (entry->answer.use_count() > 1) lent_.push_back(entry->answer);
  bytes_ -= entry->answer->bytes;
  return entries_.erase(entry);
}

void AnswerCache::Keep(SharedAnswer answer) {
  constexpr int64_t kSpareBytes = 64 << 20;
  constexpr int kWindows = 5;
  constexpr size_t kMostEntries = 2000;
  const std::lock_guard lock(mutex_);
  bytes_ += answer->bytes;
  entries_.push_front({std::move(answer), ++uses_});

  // A year of one sensor is small, and so outlasts the snapshots that it was taken from.
  const auto waste = [&](const Entry& entry) {
    return entry.answer->role == CachedAnswer::Role::kTile
               ? entry.answer->bytes * (uses_ - entry.use)
               : 0;
  };
  int64_t largest = 0;
  for (const Entry& entry : entries_) largest = std::max(largest, entry.answer->bytes);
  while (bytes_ > kSpareBytes + kWindows * largest || entries_.size() > kMostEntries) {
    const auto worst = std::ranges::max_element(entries_, {}, waste);
    if (waste(*worst) == 0) return;
    Drop(worst);
  }
}

void AnswerCache::DropOutdated(const ModelRevision& now) {
  const SharedAnswer window =
      Newest([](const CachedAnswer& kept) { return kept.role == CachedAnswer::Role::kWindow; });
  DropIf([&](const CachedAnswer& kept) {
    return &kept != window.get() && kept.revision.generation < now.generation &&
           (kept.role != CachedAnswer::Role::kTile || !IsUntouched(kept, now));
  });
}

void AnswerCache::DropIf(Test is_useless) {
  const std::lock_guard lock(mutex_);
  for (auto entry = entries_.begin(); entry != entries_.end();)
    entry = is_useless(*entry->answer) ? Drop(entry) : std::next(entry);
}

int64_t AnswerCache::bytes() const {
  const std::lock_guard lock(mutex_);
  return bytes_;
}

bool AnswerCache::HasLentOut() const {
  const std::lock_guard lock(mutex_);
  return !std::ranges::all_of(lent_, [](const auto& answer) { return answer.expired(); });
}

}  // namespace stdgmrf
