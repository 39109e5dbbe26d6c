#include "core/solve/posterior.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/model/unread_sensors.h"
#include "core/model/volatility.h"
#include "core/solve/forecast.h"
#include "core/solve/screening.h"
#include "core/solve/tail_update.h"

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

std::vector<double> LevelVariances(const Network& network, const Encoding& encoding,
                                   const Readings& readings, double variance) {
  std::vector<double> variances(network.nodes());
  if (encoding.unread.empty()) return variances;
  for (const int sensor : UnreadSensors(network, readings)) {
    if (sensor < network.nodes() && std::ranges::binary_search(encoding.unread, sensor)) {
      variances[sensor] = variance;
    }
  }
  return variances;
}

// They keep their values, so that a later solve can tell whether they have changed.
void SetFaultsAside(const Architecture& architecture, Posterior& posterior) {
  for (size_t cell = 0; cell < posterior.faults.size(); ++cell) {
    if (posterior.faults[cell] != Fault::kNone)
      posterior.inputs.readings[cell].variance = CellReading::kMissing;
  }
  posterior.volatility =
      Volatility(architecture.network(), architecture.options(), posterior.inputs);
}

absl::Status SolveAndReviewFaults(Backend& backend, const Architecture& architecture,
                                  const Readings& readings, int samples, const StopRequest& stop,
                                  Posterior& posterior) {
  const ModelOptions& options = architecture.options();
  const std::vector<CellReading> all = posterior.inputs.readings;
  const int read = readings.steps - ForecastSteps(architecture, readings);
  Evidence evidence(backend, posterior.inputs.Stretch(0, read));
  const std::unique_ptr<Smoother> solver = MakeSmoother(backend, architecture, read);
  int iterations = 0;
  const auto solve = [&](int count) -> absl::Status {
    posterior.inputs.readings = all;
    SetFaultsAside(architecture, posterior);
    evidence.readings.Upload(std::span(posterior.inputs.readings).first(readings.Index(read, 0)));
    solver->Prepare(posterior.parameters, evidence);
    ASSIGN_OR_RETURN(posterior.moments, solver->SolveMoments(count, options.seed, {.stop = stop}));
    iterations = posterior.moments.report.iterations += iterations;
    return absl::OkStatus();
  };
  // Each solve starts from the last one's first batch, so a review that changes nothing is free.
  bool settled = false;
  for (int review = 0; options.screens() && review < kReviews && !settled; ++review) {
    RETURN_IF_ERROR(solve(kSampleLanes));
    settled = !ReviewFaults(architecture.network(), readings, posterior);
  }
  if (!settled || !solver->exact()) RETURN_IF_ERROR(solve(samples));
  if (read == readings.steps) return absl::OkStatus();
  return RunForward(architecture, posterior.parameters, posterior.inputs, *solver, stop,
                    posterior.moments);
}

}  // namespace

double Posterior::Scale(int step, int node) const {
  // A reading that states its own sd is that precise in any weather.
  return inputs.At(step, node).variance > 0 ? std::min(volatility[step], 1.0) : volatility[step];
}

Gaussian Posterior::Standardised(int step, int node, bool with_noise) const {
  const size_t cell = Cell(step, node);
  const double noise = with_noise ? volatility[step] * noise_sd[node] : 0;
  const double scale = Scale(step, node);
  return {moments.mean[cell],
          std::sqrt(scale * scale * moments.variance[cell] + noise * noise + level_variance[node])};
}

Marginal Posterior::At(int step, int node, bool with_noise, double z) const {
  const Gaussian own = Standardised(step, node, with_noise);
  return transform.Describe(own.mean, own.sd, z);
}

absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings, const StopRequest& stop,
                                         const Posterior* earlier) {
  Encoding encoding = fit.encoding;
  const Architecture architecture(network, options, encoding);
  Posterior posterior = {.nodes = network.nodes()};
  posterior.faults = options.screens() ? FindSuspects(network, readings, &encoding.transform)
                                       : std::vector<Fault>(readings.value.size());
  if (!KeepsFloor(options, readings, posterior.faults)) encoding.transform.non_negative = false;
  posterior.transform = encoding.transform;
  ASSIGN_OR_RETURN(posterior.parameters, architecture.layout().Flatten(fit.parameters));
  posterior.level_variance =
      LevelVariances(network, encoding, readings,
                     BorrowTrends(architecture, encoding.unread, posterior.parameters));
  posterior.noise_sd = architecture.NoiseSd(posterior.parameters);
  posterior.inputs = Encode(network, options, encoding, readings);

  if (earlier != nullptr) {
    // With the same samples, the two differ only by what has changed.
    const auto solve_tail = [&](const Readings& own, Posterior& tail) {
      return SolveAndReviewFaults(backend, architecture, own, earlier->moments.samples, stop, tail);
    };
    ASSIGN_OR_RETURN(const bool updated,
                     UpdateTail(*earlier, readings, options.lags(), solve_tail, posterior));
    if (updated) {
      SetFaultsAside(architecture, posterior);
      return posterior;
    }
  }
  RETURN_IF_ERROR(
      SolveAndReviewFaults(backend, architecture, readings, options.samples, stop, posterior));
  return posterior;
}

}  // namespace stdgmrf
