#include "core/solve/posterior.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/model/unread_sensors.h"
#include "core/model/volatility.h"
#include "core/solve/forecast.h"
#include "core/solve/screening.h"
#include "core/solve/stand_ins.h"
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
                 posterior.moments.mean, posterior.moments.surprise);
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
    SetFaultsAside(posterior);
    evidence.readings.Upload(std::span(posterior.inputs.readings).first(readings.Index(read, 0)));
    solver->Prepare(posterior.parameters, evidence);
    ASSIGN_OR_RETURN(posterior.moments, solver->SolveMoments(count, options.seed, {.stop = stop}));
    iterations = posterior.moments.report.iterations += iterations;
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
  if (read == readings.steps) return absl::OkStatus();
  return RunForward(architecture, posterior.parameters, posterior.inputs, *solver, stop,
                    posterior.moments);
}

// Returns false if it would not do.
absl::StatusOr<bool> SolveTail(Backend& backend, const Architecture& architecture,
                               const Readings& readings, const StopRequest& stop,
                               const Posterior* earlier, Posterior& posterior) {
  if (earlier == nullptr) return false;
  // With the same samples, the two differ only by what has changed.
  const auto solve = [&](const Readings& own, Posterior& tail) {
    return SolveAndReviewFaults(backend, architecture, own, earlier->moments.samples, stop, tail);
  };
  return UpdateTail(*earlier, readings, architecture.order(), solve, posterior);
}

const Gaussian* StandIn(const Posterior& posterior, int step, int node) {
  const bool has = !posterior.stand_ins.empty() && !posterior.stand_ins[node].empty();
  return has ? &posterior.stand_ins[node][step] : nullptr;
}

}  // namespace

double Posterior::Mean(int step, int node) const {
  const Gaussian* stand_in = StandIn(*this, step, node);
  return stand_in != nullptr ? stand_in->mean : moments.mean[Cell(step, node)];
}

Posterior::Widening Posterior::WideningAt(int step, int node) const {
  const size_t cell = Cell(step, node);
  Widening own = {volatility[cell], std::sqrt(level_variance[node])};
  // A reading that states its own sd is that precise in any weather.
  if (inputs.At(step, node).variance > 0) own.scale = std::min(own.scale, 1.0);
  if (const Gaussian* stand_in = StandIn(*this, step, node)) {
    const double factor =
        stand_in->sd / std::hypot(own.scale * std::sqrt(moments.variance[cell]), own.level_sd);
    return {factor * own.scale, factor * own.level_sd};
  }
  return own;
}

Gaussian Posterior::Standardised(int step, int node, bool with_noise) const {
  const size_t cell = Cell(step, node);
  const double noise = with_noise ? volatility[cell] * noise_sd[node] : 0;
  const auto [scale, level_sd] = WideningAt(step, node);
  return {Mean(step, node),
          std::sqrt(scale * scale * moments.variance[cell] + noise * noise + level_sd * level_sd)};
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
  posterior.stand_ins = StandIns(architecture, posterior);
  return posterior;
}

}  // namespace stdgmrf
