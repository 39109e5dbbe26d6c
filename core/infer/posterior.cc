#include "core/infer/posterior.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/adjust/fault_review.h"
#include "core/infer/tail_update.h"
#include "core/model/trend.h"
#include "core/model/unread_sensors.h"
#include "core/solve/forward_run.h"

namespace stdgmrf {
namespace {

// The second finds the spikes that larger ones had masked.
constexpr int kReviews = 2;

// They keep their values, so that a later solve can tell whether they have changed.
void SetFaultsAside(Posterior& posterior) {
  for (size_t cell = 0; cell < posterior.faults.size(); ++cell) {
    if (posterior.faults[cell] != Fault::kNone)
      posterior.inputs.readings[cell].variance = CellReading::kMissing;
  }
}

std::vector<bool> StepsNearSoundNegatives(const Readings& readings,
                                          const std::vector<Fault>& faults) {
  std::vector<bool> near(readings.steps);
  int marked = 0;
  for (size_t cell = 0; cell < faults.size(); ++cell) {
    if (!(readings.value[cell] < 0) || faults[cell] != Fault::kNone) continue;
    const int step = static_cast<int>(cell / readings.sensors);
    for (marked = std::max(marked, step - kNearbySteps);
         marked <= std::min(step + kNearbySteps, readings.steps - 1); ++marked)
      near[marked] = true;
  }
  return near;
}

absl::Status CheckFinite(const Moments& moments) {
  const auto finite = [](float value) { return std::isfinite(value); };
  if (std::ranges::all_of(moments.mean, finite) && std::ranges::all_of(moments.variance, finite))
    return absl::OkStatus();
  return absl::InternalError(
      "the estimates are not finite; look for absurd readings, and train the model again");
}

// Stages 2 to 4 of the chain.
class ReviewedSolve {
 public:
  ReviewedSolve(Backend& backend, const Architecture& architecture, const Corrections& corrections,
                const StopRequest& stop)
      : backend_(backend), architecture_(architecture), corrections_(corrections), stop_(stop) {}

  void JudgeVolatility(Posterior& posterior) const {
    posterior.volatility =
        Volatility(architecture_.network().spatial(), corrections_.volatility, posterior);
  }

  // Fills in the moments, and reviews the faults from step `first_reviewed` on.
  absl::Status Run(const Readings& readings, int samples, int first_reviewed,
                   Posterior& posterior) const {
    const ModelOptions& options = architecture_.options();
    const std::vector<CellReading> all = posterior.inputs.readings;
    const int read = readings.steps - ForecastSteps(architecture_, readings);
    DeviceInputs device_inputs(backend_, posterior.inputs.Stretch(0, read));
    const std::unique_ptr<Smoother> solver = MakeSmoother(backend_, architecture_, read);
    int iterations = 0;
    SolvedMoments solved;
    const auto solve = [&](int count) -> absl::Status {
      posterior.inputs.readings = all;
      SetFaultsAside(posterior);
      device_inputs.readings.Upload(
          std::span(posterior.inputs.readings).first(readings.Index(read, 0)));
      solver->Prepare(posterior.parameters, device_inputs);
      ASSIGN_OR_RETURN(
          solved, solver->SolveMoments(count, options.seed,
                                       {.usual_samples = corrections_.samples, .stop = stop_}));
      iterations = solved.report.iterations += iterations;
      return absl::OkStatus();
    };
    // Each solve starts from the last one's first batch, so a review that changes nothing is free.
    bool settled = false;
    for (int review = 0; options.screens() && review < kReviews && !settled; ++review) {
      RETURN_IF_ERROR(solve(kSampleLanes));
      posterior.moments = solved;
      settled = !Review(readings, first_reviewed, posterior);
    }
    if (!settled || !solver->exact()) RETURN_IF_ERROR(solve(samples));
    if (read < readings.steps) {
      RETURN_IF_ERROR(RunForward(architecture_, posterior.parameters, posterior.inputs, *solver,
                                 stop_, solved));
    }
    posterior.report = solved.report;
    posterior.samples = solved.samples;
    posterior.samples_needed = solved.samples_needed;
    posterior.moments = std::move(solved);
    return absl::OkStatus();
  }

 private:
  // Returns whether any fault changed.
  bool Review(const Readings& readings, int first_reviewed, Posterior& posterior) const {
    // The steps that are left to the forward run have no reading to judge.
    posterior.moments.mean.resize(posterior.Cell(readings.steps, 0));
    JudgeVolatility(posterior);
    std::vector<Fault> faults =
        ReviewFaults(architecture_.network().spatial(), corrections_.suspects,
                     corrections_.spike_residual, readings, posterior, posterior.faults);
    std::copy_n(posterior.faults.begin(), readings.Index(first_reviewed, 0), faults.begin());
    faults.swap(posterior.faults);
    return faults != posterior.faults;
  }

  Backend& backend_;
  const Architecture& architecture_;
  const Corrections& corrections_;
  const StopRequest& stop_;
};

// `posterior` has all but its moments. Solves as few of its steps as will do.
absl::Status SolveMoments(const ReviewedSolve& solve, const ModelOptions& options,
                          const Readings& readings, const Posterior* earlier,
                          Posterior& posterior) {
  if (posterior.backcast_steps > 0) {
    // A question about the steps before the record must not change the record's own estimates. So
    // those come from a solve that starts with it.
    const int begin = posterior.backcast_steps;
    Posterior record = UnsolvedTail(posterior, begin);
    RETURN_IF_ERROR(solve.Run(readings.Last(readings.steps - begin), options.samples, 0, record));
    Posterior backcast = UnsolvedTail(posterior, 0);
    RETURN_IF_ERROR(solve.Run(readings, options.samples, 0, backcast));
    record.report.Add(backcast.report);
    Splice(backcast, record, {begin, begin}, posterior);
    return absl::OkStatus();
  }
  if (earlier != nullptr) {
    // With the same samples, the two differ only by what has changed.
    const auto solve_tail = [&](const Readings& own, int first_reviewed, Posterior& tail) {
      return solve.Run(own, earlier->samples, first_reviewed, tail);
    };
    ASSIGN_OR_RETURN(const bool updated,
                     UpdateTail(*earlier, readings, options.lags(), solve_tail, posterior));
    if (updated) return absl::OkStatus();
  }
  return solve.Run(readings, options.samples, 0, posterior);
}

// The steps that dynamics which grow may serve. A forecast that has no regression to correct it
// keeps them until a mode has tripled.
int UndampedSteps(const ModelOptions& options, const Encoding& encoding, const Readings& readings) {
  if (encoding.forecast_damping == 1) return readings.steps;
  size_t cells = readings.value.size();
  while (cells > 0 && std::isnan(readings.value[cells - 1])) --cells;
  if (cells == 0) return 0;
  const auto read = static_cast<int>((cells - 1) / readings.sensors) + 1;
  const double ahead =
      options.has_volatility() ? 0 : std::log(1.0 / 3) / std::log(encoding.forecast_damping);
  return static_cast<int>(std::min<double>(read + ahead, readings.steps));
}

// Replaces the moments and the faults of the posterior's first steps.
void TakeFirstSteps(const Posterior& head, Posterior& posterior) {
  std::ranges::copy(head.moments.mean, posterior.moments.mean.begin());
  std::ranges::copy(head.moments.variance, posterior.moments.variance.begin());
  std::ranges::copy(head.faults, posterior.faults.begin());
  posterior.report.Add(head.report);
}

void CorrectRecordsEnd(const Architecture& architecture, const Corrections& corrections,
                       Posterior& posterior) {
  if (corrections.live.leads.empty() && corrections.forecast.usual.empty()) return;
  const std::vector<float> trend =
      TrendValues(architecture, posterior.parameters, posterior.inputs);
  CorrectLiveEdge(corrections.live, trend, posterior);
  CorrectForecast(corrections.forecast, trend, posterior.backcast_steps, posterior);
}

}  // namespace

Marginal Posterior::At(int step, int node, bool with_noise, double z) const {
  const Gaussian own = Standardised(step, node, with_noise);
  return TransformAt(step, node).Describe(own.mean, own.sd, z);
}

absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings, const StopRequest& stop,
                                         const Posterior* earlier) {
  readings.CheckShape(network.sensors());
  const bool floor_is_inferred = options.transform == TransformKind::kAuto;
  const int undamped = UndampedSteps(options, fit.encoding, readings);
  const bool damped = undamped < readings.steps;
  if (damped || (earlier != nullptr && earlier->damped)) earlier = nullptr;
  Encoding encoding = damped ? fit.encoding.ForForecasts() : fit.encoding;
  if (floor_is_inferred) encoding.transform.non_negative = false;
  const Architecture architecture(network, options, encoding);

  Posterior posterior;
  posterior.nodes = network.nodes();
  posterior.damped = damped;
  posterior.transform = fit.encoding.transform;
  posterior.floor_is_inferred = floor_is_inferred;
  posterior.scales = fit.encoding.scales;
  ASSIGN_OR_RETURN(posterior.parameters, architecture.layout().Flatten(fit.parameters));
  const std::vector<double> level_variance =
      BorrowTrends(architecture, encoding.unread, posterior.parameters);
  posterior.noise_sd = architecture.NoiseSd(posterior.parameters);
  posterior.inputs = Encode(network, options, encoding, readings);
  posterior.faults = posterior.suspects =
      options.screens() ? FindSuspects(network, fit.corrections.suspects, readings)
                        : std::vector<Fault>(readings.value.size());
  posterior.backcast_steps =
      static_cast<int>(readings.record_start.value_or(readings.first_step) - readings.first_step);

  const ReviewedSolve solve(backend, architecture, fit.corrections, stop);
  RETURN_IF_ERROR(SolveMoments(solve, options, readings, earlier, posterior));
  if (damped && undamped > 0) {
    const Readings first = readings.Stretch(0, undamped);
    ASSIGN_OR_RETURN(const Posterior head,
                     SolvePosterior(backend, network, options, fit, first, stop));
    TakeFirstSteps(head, posterior);
  }
  RETURN_IF_ERROR(CheckFinite(posterior.moments));
  SetFaultsAside(posterior);
  solve.JudgeVolatility(posterior);
  posterior.floor_lifted = floor_is_inferred ? StepsNearSoundNegatives(readings, posterior.faults)
                                             : std::vector<bool>(readings.steps);
  if (!readings.continues) CorrectRecordsEnd(architecture, fit.corrections, posterior);
  if (!fit.corrections.blend.drift.features.empty())
    DriftOf(architecture.network(), fit.corrections.blend).AddTo(encoding.unread, posterior);
  posterior.blended = KrigingBlend(architecture, posterior.parameters, fit.corrections.blend,
                                   level_variance, posterior);
  return posterior;
}

}  // namespace stdgmrf
