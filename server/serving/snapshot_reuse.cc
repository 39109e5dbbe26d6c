#include "server/serving/snapshot_reuse.h"

#include <algorithm>
#include <iterator>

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

}  // namespace

bool SameModel(const ModelRevision& a, const ModelRevision& b) {
  return a.version == b.version && a.spec == b.spec;
}

// The end of a quantity's record is corrected, and a covariate's gaps are bridged to its next
// value, however far away that is.
int64_t LastNeededStep(const Snapshot& solved) {
  const std::vector<Readings>& readings = solved.observed.counted;
  for (const int quantity : solved.revision.TrainedQuantities()) {
    if (!readings[quantity].continues) return kEndlessSteps;
  }
  int64_t last = solved.span.last;
  for (const auto& [name, ends] : readings[0].covariate_ends)
    last = std::max(last, ends.after ? ends.after->step : kEndlessSteps);
  return last;
}

bool WritesLeftAlone(const ModelRecord& model, const SnapshotBasis& kept,
                     const ModelRevision& now) {
  return SameModel(kept.revision, now) &&
         model.FirstChangedStep(kept.revision, now) > kept.last_needed_step;
}

bool HasSameFaultSpans(const SnapshotBasis& kept, const ModelFaultSpans& now) {
  return std::ranges::equal(*kept.fault_spans, now, [&](const auto& before, const auto& after) {
    return ActingOn(before, kept.span) == ActingOn(after, kept.span);
  });
}

}  // namespace stdgmrf
