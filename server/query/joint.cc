#include "server/query/joint.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/data/neighbourhood.h"
#include "core/train/memory_estimate.h"

namespace stdgmrf {

absl::StatusOr<Scope> OpenJointScope(Registry& registry, const ScopeRequest& request, Call& call) {
  absl::StatusOr<Scope> scope = Scope::Open(registry, request, call);
  if (!scope.ok() || !scope->nodes().empty()) return scope;
  return absl::FailedPreconditionError(
      "every sensor was retired before the range; name the ones to use");
}

absl::Status Draw(const Scope& scope, const Snapshot& snapshot, StepSpan steps, NoiseKey key,
                  CgReport& report, absl::FunctionRef<void(std::vector<SampleBatch>&)> take) {
  const ModelSpec& spec = *snapshot.revision.spec;
  const int64_t bytes = spec.Memory(snapshot.span.size(), snapshot.revision.covariates).solving;
  // The steps are solved with their context, which is about this long.
  const int64_t solved_steps =
      std::min<int64_t>(steps.size() + int64_t{2} * kNearbySteps, snapshot.span.size());
  const int64_t cells =
      SolvingCells(*spec.network, spec.options, solved_steps, snapshot.revision.covariates);
  RETURN_IF_ERROR(scope.CheckWanted());
  return scope.RunJob(bytes, cells, [&](Backend& backend) -> absl::Status {
    ASSIGN_OR_RETURN(
        std::vector<SampleBatch> batches,
        SampleBatch::DrawJointly(backend, *spec.network, spec.quantities,
                                 snapshot.revision.version->fit, snapshot.posterior,
                                 scope.quantities(), RangeOf(snapshot, steps), key, scope.stop()));
    // The device has done its part, so the job will not be run again.
    for (const SampleBatch& batch : batches) report.Add(batch.report());
    take(batches);
    return absl::OkStatus();
  });
}

}  // namespace stdgmrf
