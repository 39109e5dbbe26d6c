#include "server/training/window_job.h"

#include "base/status_macros.h"
#include "server/data/load_readings.h"

namespace stdgmrf {

absl::Status RunOnWindow(ModelRecord& model, const JobRunner& jobs, const ModelRevision& revision,
                         const TrainingProgress& progress, WindowJob job) {
  const ModelSpec& spec = *revision.spec;
  absl::Status stopped;
  const auto check = [&](int done, int total) {
    stopped.Update(model.CheckOpen());
    stopped.Update(progress(done, total));
    return stopped;
  };
  const JobRequest request = {
      Priority::kBackground,
      spec.Memory(revision.extent.window.size(), revision.covariates).training,
      [&] { return !check(0, 0).ok(); }};
  const absl::Status status = jobs.Run(request, [&](Backend& backend) -> absl::Status {
    ASSIGN_OR_RETURN(const std::vector<Readings> readings,
                     LoadReadings(model.store(), model.key(), spec, revision.extent.window));
    return job(backend, readings, [&](int done, int total) {
      jobs.compute().gate().YieldToQueries();
      return check(done, total);
    });
  });
  return stopped.ok() ? status : stopped;
}

}  // namespace stdgmrf
