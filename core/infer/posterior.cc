#include "core/infer/posterior.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/adjust/fault_review.h"
#include "core/adjust/kriging_blend.h"
#include "core/adjust/volatility.h"
#include "core/infer/tail_update.h"
#include "core/model/unread_sensors.h"
#include "core/solve/forward_run.h"

namespace stdgmrf {
namespace {

// The second finds the spikes that larger ones had masked.
constexpr int kReviews = 2;

// A floor that was only inferred, as from a summer's temperatures, gives way to a sound reading.
bool KeepsFloor(const ModelOptions& options, const Readings& readings,
                const std::vector<Fault>& faults) {
  if (options.transform != TransformKind::kAuto) return true;
  for (size_t cell = 0; cell < faults.size(); ++cell) {
    if (readings.value[cell] < 0 && faults[cell] == Fault::kNone) return false;
  }
  return true;
}

// Neither by training nor since.
std::vector<int> NeverRead(const Network& network, const Encoding& encoding,
                           const Readings& readings, const std::vector<Fault>& faults) {
  if (encoding.unread.empty()) return {};
  std::vector<int> nodes = UnreadSensors(network, WithoutSuspects(readings, faults));
  std::erase_if(nodes, [&](int sensor) {
    return sensor >= network.nodes() || !std::ranges::binary_search(encoding.unread, sensor);
  });
  return nodes;
}

// They keep their values, so that a later solve can tell whether they have changed.
void SetFaultsAside(Posterior& posterior) {
  for (size_t cell = 0; cell < posterior.faults.size(); ++cell) {
    if (posterior.faults[cell] != Fault::kNone)
      posterior.inputs.readings[cell].variance = CellReading::kMissing;
  }
}

void JudgeVolatility(const Architecture& architecture, Posterior& posterior) {
  posterior.volatility =
      Volatility(architecture.network(), architecture.options(), posterior.inputs,
                 posterior.moments.mean, posterior.moments.squared_residuals);
}

absl::Status SolveAndReviewFaults(Backend& backend, const Architecture& architecture,
                                  const Readings& readings, int samples, const StopRequest& stop,
                                  Posterior& posterior) {
  const ModelOptions& options = architecture.options();
  const std::vector<CellReading> all = posterior.inputs.readings;
  const int read = readings.steps - ForecastSteps(architecture, readings);
  DeviceInputs device_inputs(backend, posterior.inputs.Stretch(0, read));
  const std::unique_ptr<Smoother> solver = MakeSmoother(backend, architecture, read);
  int iterations = 0;
  SolvedMoments solved;
  const auto solve = [&](int count) -> absl::Status {
    posterior.inputs.readings = all;
    SetFaultsAside(posterior);
    device_inputs.readings.Upload(
        std::span(posterior.inputs.readings).first(readings.Index(read, 0)));
    solver->Prepare(posterior.parameters, device_inputs);
    ASSIGN_OR_RETURN(solved, solver->SolveMoments(count, options.seed, {.stop = stop}));
    iterations = solved.report.iterations += iterations;
    posterior.moments = solved;
    JudgeVolatility(architecture, posterior);
    return absl::OkStatus();
  };
  // Each solve starts from the last one's first batch, so a review that changes nothing is free.
  bool settled = false;
  for (int review = 0; options.screens() && review < kReviews && !settled; ++review) {
    RETURN_IF_ERROR(solve(kSampleLanes));
    settled = !ReviewFaults(architecture.network(), readings, posterior);
  }
  if (!settled || !solver->exact()) RETURN_IF_ERROR(solve(samples));
  if (read < readings.steps) {
    RETURN_IF_ERROR(
        RunForward(architecture, posterior.parameters, posterior.inputs, *solver, stop, solved));
  }
  posterior.report = solved.report;
  posterior.samples = solved.samples;
  posterior.moments = std::move(solved);
  return absl::OkStatus();
}

// Returns false if it would not do.
absl::StatusOr<bool> SolveTail(Backend& backend, const Architecture& architecture,
                               const Readings& readings, const StopRequest& stop,
                               const Posterior* earlier, Posterior& posterior) {
  if (earlier == nullptr) return false;
  // With the same samples, the two differ only by what has changed.
  const auto solve = [&](const Readings& own, Posterior& tail) {
    return SolveAndReviewFaults(backend, architecture, own, earlier->samples, stop, tail);
  };
  return UpdateTail(*earlier, readings, architecture.order(), solve, posterior);
}

}  // namespace

absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings, const StopRequest& stop,
                                         const Posterior* earlier) {
  readings.CheckShape(network.sensors());
  Encoding encoding = fit.encoding;
  const Architecture architecture(network, options, encoding);
  Posterior posterior;
  posterior.nodes = network.nodes();
  posterior.faults = options.screens() ? FindSuspects(network, readings, &encoding.transform)
                                       : std::vector<Fault>(readings.value.size());
  if (!KeepsFloor(options, readings, posterior.faults)) encoding.transform.non_negative = false;
  posterior.transform = encoding.transform;
  ASSIGN_OR_RETURN(posterior.parameters, architecture.layout().Flatten(fit.parameters));
  const double level_variance = BorrowTrends(architecture, encoding.unread, posterior.parameters);
  const auto doubt_levels = [&] {
    posterior.level_variance.assign(network.nodes(), 0);
    for (const int node : NeverRead(network, encoding, readings, posterior.faults))
      posterior.level_variance[node] = level_variance;
  };
  doubt_levels();
  posterior.noise_sd = architecture.NoiseSd(posterior.parameters);
  posterior.inputs = Encode(network, options, encoding, readings);

  ASSIGN_OR_RETURN(const bool updated,
                   SolveTail(backend, architecture, readings, stop, earlier, posterior));
  if (updated) {
    SetFaultsAside(posterior);
    JudgeVolatility(architecture, posterior);
  } else {
    RETURN_IF_ERROR(
        SolveAndReviewFaults(backend, architecture, readings, options.samples, stop, posterior));
  }
  // The review may have taken a suspect reading back.
  doubt_levels();
  posterior.blended = KrigingBlend(architecture, posterior.parameters, posterior);
  return posterior;
}

}  // namespace stdgmrf
