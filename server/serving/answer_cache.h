// Keeps all that has been worked out for a model: solved spans, the rows that a chart took from
// one, and the sensors' health.
//
// An answer's key is its version, its specification, its question and its span. It holds until a
// write reaches its context, or changes which of the readings there are faulty.

#pragma once

#include <condition_variable>
#include <list>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "core/solve/conjugate_gradients.h"
#include "server/data/model_health.h"

namespace stdgmrf {

// What every kind of answer has. Immutable once it is kept.
struct CachedAnswer {
  // The last two end with the window, and are kept current.
  enum class Role { kTile, kHead, kWindow };

  ModelRevision revision;
  std::string question;  // Empty for a Snapshot.
  StepSpan tile;         // The steps that it answers for.
  StepSpan span;         // Those with their context.
  Role role = Role::kTile;
  int64_t load_time = 0;
  std::shared_ptr<const ModelFaultSpans> fault_spans;  // Of the whole revision.
  int64_t last_needed_step = kEndlessSteps;  // Writes to later steps change nothing in it.
  int64_t bytes = 0;
  std::shared_ptr<const void> counted;  // Against the memory budget.
};
using SharedAnswer = std::shared_ptr<const CachedAnswer>;

// The first step whose readings or covariates may differ between two revisions. All do if the
// version or the specification differs, and none if `now` is no newer.
int64_t FirstChange(const ModelRecord& model, const ModelRevision& kept, const ModelRevision& now);

// Thread-safe. The model must outlive it.
class AnswerCache {
 public:
  using Test = absl::FunctionRef<bool(const CachedAnswer&)>;
  using Health = absl::FunctionRef<absl::StatusOr<std::shared_ptr<const ModelFaultSpans>>()>;

  explicit AnswerCache(const ModelRecord& model) : model_(model) {}

  // One that has the `needed` steps, and holds at this revision. May be null. `health` gives the
  // revision's fault spans, and is asked only if all else holds.
  absl::StatusOr<SharedAnswer> Find(const ModelRevision& now, const std::string& question,
                                    StepSpan needed, Health health);
  // The latest of those that pass, and of two such the whole window. May be null.
  SharedAnswer Newest(Test test) const;

  // Callers who want the same take turns, so that the later ones find what the first has kept. The
  // turn lasts as long as the result does.
  absl::StatusOr<std::shared_ptr<const void>> AwaitTurn(CachedAnswer::Role role, StepSpan tile,
                                                        const StopRequest& stop);

  // Beyond about five windows and 64 MiB, it drops the tiles that are large and long unused.
  void Keep(SharedAnswer answer);
  // Drops what no longer holds, but for the last whole window, which stale answers use.
  void DropOutdated(const ModelRevision& now);
  void DropIf(Test is_useless);

  int64_t bytes() const;
  // Whether a reader still holds one that was dropped.
  bool HasLentOut() const;

 private:
  struct Entry {
    SharedAnswer answer;
    int64_t use = 0;
  };

  bool IsUntouched(const CachedAnswer& kept, const ModelRevision& now) const {
    return FirstChange(model_, kept.revision, now) > kept.last_needed_step;
  }
  // Needs the lock.
  std::list<Entry>::iterator Drop(std::list<Entry>::iterator entry);

  const ModelRecord& model_;
  mutable std::mutex mutex_;
  std::list<Entry> entries_;  // The last kept comes first.
  int64_t uses_ = 0;
  int64_t bytes_ = 0;
  std::vector<std::weak_ptr<const CachedAnswer>> lent_;
  std::set<std::tuple<CachedAnswer::Role, int64_t, int64_t>> turns_;
  std::condition_variable turn_ended_;
};

}  // namespace stdgmrf
