#include "server/training/serving_revision.h"

#include "base/status_macros.h"
#include "core/train/chain_fit.h"
#include "server/data/catch_up.h"
#include "server/data/load_readings.h"
#include "server/log/log.h"
#include "server/training/model_job.h"

namespace stdgmrf {
namespace {

absl::Status AddCorrections(ModelRecord& model, const JobRunner& jobs,
                            const ModelRevision& revision, const StopRequest& stop) {
  const ModelSpec& spec = *revision.spec;
  const StepSpan span = {revision.extent.lookback, revision.extent.window.last};
  const auto version = std::make_shared<Version>(*revision.version);
  const JobRequest job =
      ModelJob(revision, Priority::kQuery, spec.Memory(span.size(), revision.covariates).solving,
               stop, SolvingCells(*spec.network, spec.options, span.size(), revision.covariates));
  RETURN_IF_ERROR(jobs.Run(job, [&](Backend& backend) -> absl::Status {
    ASSIGN_OR_RETURN(const LoadedReadings readings, LoadReadings(model, revision, span));
    const ModelOptions& options = spec.quantities.components()[0].options;
    ASSIGN_OR_RETURN(version->fit.components[0],
                     WithChainFitted(backend, *spec.network, options, *revision.version->fit.Of(0),
                                     {*spec.network, options, readings.counted[0]},
                                     FitUse::kStoredVersion, stop));
    return absl::OkStatus();
  }));
  return Amend(model, [&](const ModelState& before) {
    // Another caller may have got there first, or another version may serve by now.
    if (before.version != revision.version) return absl::OkStatus();
    absl::Status stored = model.store().ReplaceVersion(model.key(), version->description.version(),
                                                       version->Serialise(), {before.edition});
    if (IsConflict(stored)) return stored;
    // A full disk must not stop the answers. The next start fits them again.
    if (!stored.ok())
      LogWarning("corrections_not_stored", {{"model", model.name()}, {"reason", stored.message()}});
    model.Publish([&](ModelState& state) {
      if (stored.ok()) ++state.edition;
      state.version = version;
    });
    return absl::OkStatus();
  });
}

}  // namespace

absl::StatusOr<ModelRevision> ServingRevision(ModelRecord& model, const JobRunner& jobs,
                                              const StopRequest& stop) {
  for (;;) {
    ASSIGN_OR_RETURN(ModelRevision revision, model.CurrentRevision());
    const Fit* first = revision.version ? revision.version->fit.Of(0) : nullptr;
    if (first == nullptr || first->chain.fitted()) return revision;
    RETURN_IF_ERROR(AddCorrections(model, jobs, revision, stop));
  }
}

}  // namespace stdgmrf
