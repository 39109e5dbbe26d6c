#include "server/training/window_job.h"

#include <algorithm>
#include <utility>

#include "base/status_macros.h"
#include "core/backend/device/device_backend.h"
#include "server/training/model_job.h"

namespace stdgmrf {
namespace {

absl::StatusOr<WindowReadings> LoadWindow(const ModelRecord& model, const ModelRevision& revision) {
  const ModelSpec& spec = *revision.spec;
  const StepSpan window = revision.extent.window;
  ASSIGN_OR_RETURN(ModelFaultSpans known, FindModelFaultSpans({model, revision}));
  ASSIGN_OR_RETURN(LoadedReadings loaded, LoadReadings(model, revision, window));
  WindowReadings readings = {loaded.counted, std::move(known), std::move(loaded.counted)};
  for (int quantity = 0; quantity < spec.quantities.size(); ++quantity) {
    if (!ChecksHealth(spec, quantity)) continue;
    HealthyReadings screened = ScreenForTraining(
        *spec.network,
        spec.quantities.components()[spec.quantities.FirstComponent(quantity)].options,
        readings.all[quantity], std::move(readings.fault_spans[quantity]),
        [&](const FaultSpan& span) { return IsAccepted(spec, span); });
    readings.fault_spans[quantity] = std::move(screened.fault_spans);
    readings.healthy[quantity] = std::move(screened.readings);
  }
  return readings;
}

}  // namespace

absl::Status RunOnWindow(ModelRecord& model, const JobRunner& jobs, const ModelRevision& revision,
                         const TrainingProgress& progress, WindowJob job) {
  const ModelSpec& spec = *revision.spec;
  absl::Status stopped;
  const auto report = [&](int done, int total) {
    stopped.Update(model.CheckOpen());
    stopped.Update(progress(done, total));
    return stopped;
  };
  const int64_t steps = revision.extent.window.size();
  const auto cells = [&](int rows_at_once) {
    return TrainingCells(*spec.network, spec.options, steps, revision.covariates, rows_at_once);
  };
  JobRequest request = ModelJob(
      revision, Priority::kBackground, spec.Memory(steps, revision.covariates).training,
      [&] { return !report(0, 0).ok(); }, cells(1));
  request.training_cells_on_device = cells(DeviceOptions().most_workers);
  const StopRequest pace =
      jobs.admission().Paced(request.owner, [&] { return !model.CheckOpen().ok(); });
  const absl::Status status = jobs.Run(request, [&](Backend& backend) -> absl::Status {
    ASSIGN_OR_RETURN(const WindowReadings readings, LoadWindow(model, revision));
    return job(backend, readings, [&](int done, int total) {
      pace();
      return report(done, total);
    });
  });
  return stopped.ok() ? status : stopped;
}

}  // namespace stdgmrf
