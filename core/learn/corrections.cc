#include "core/learn/corrections.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/adjust/fault_review.h"
#include "core/infer/context.h"
#include "core/infer/dynamics.h"
#include "core/learn/forecast_fit.h"
#include "core/learn/live_fit.h"
#include "core/model/trend.h"

namespace stdgmrf {
namespace {

// Dynamics that never forget would need all of history as context, so the memory has these limits.
constexpr int kLongestMemory = 2000;
constexpr int kMostMemoryCells = 1'000'000;

// The likelihood looks one step ahead, so it barely minds a mode that grows a little in each.
absl::StatusOr<double> Damping(Backend& backend, const Network& network,
                               const ModelOptions& options, const Fit& fit,
                               const Readings& readings) {
  // A mode that is conserved, as by advection, is measured only this well.
  constexpr double kSteady = 1 + 1e-5;
  ASSIGN_OR_RETURN(const LearnedDynamics dynamics,
                   LearnedDynamics::Evaluate(backend, network, options, fit,
                                             Encode(network, options, fit.encoding, readings)));
  const double growth = dynamics.Growth();
  return growth > kSteady ? 1 / growth : 1;
}

}  // namespace

Readings SoundReadings(const Network& network, const ModelOptions& options,
                       const Readings& readings) {
  Readings sound = options.screens() ? WithoutSuspects(network, readings) : readings;
  for (int step = 0; options.range.bounded() && step < sound.steps; ++step) {
    for (double& value : std::span(&sound.value[sound.Index(step, 0)], network.nodes()))
      value = options.range.Clamp(value);
  }
  return sound;
}

absl::StatusOr<Fit> WithCorrections(Backend& backend, const Network& network,
                                    const ModelOptions& options, Fit fit, const Readings& readings,
                                    FitUse use, const StopRequest& stop) {
  readings.CheckShape(network.sensors());
  Corrections& corrections = fit.corrections = {};
  fit.encoding.damping = fit.encoding.forecast_damping = 1;
  ASSIGN_OR_RETURN(const double damping, Damping(backend, network, options, fit, readings));
  (options.damps_only_forecasts() ? fit.encoding.forecast_damping : fit.encoding.damping) = damping;

  ModelOptions trusting = options;
  trusting.trust_readings = true;
  trusting.samples = kSampleLanes;
  const Readings sound = SoundReadings(network, options, readings);
  ASSIGN_OR_RETURN(Posterior posterior,
                   SolvePosterior(backend, network, trusting, fit, sound, stop));
  corrections.samples = posterior.samples_needed;
  if (options.has_volatility()) corrections.volatility = FitVolatility(posterior);
  const Architecture architecture(network, options, fit.encoding);
  posterior.volatility =
      Volatility(architecture.network().spatial(), corrections.volatility, posterior);
  if (options.screens()) {
    corrections.suspects = FitSuspectRules(network, readings);
    corrections.spike_residual = FitSpikeResidual(posterior);
  }

  ASSIGN_OR_RETURN(const LearnedDynamics dynamics,
                   LearnedDynamics::Evaluate(backend, network, options, fit, posterior.inputs));
  corrections.reach =
      kNearbySteps + dynamics.Memory(std::min(kLongestMemory, kMostMemoryCells / network.sensors()),
                                     [](int, int) { return 0.0; });
  corrections.gains = FitGains(posterior);

  if (use != FitUse::kGapsOnly && options.has_volatility()) {
    const std::vector<float> trend =
        TrendValues(architecture, posterior.parameters, posterior.inputs);
    if (use == FitUse::kServing) {
      const Replayer replayer = {backend, network, trusting, sound, stop};
      ASSIGN_OR_RETURN(corrections.live, FitLiveEdge(replayer, fit, posterior, trend));
      ASSIGN_OR_RETURN(const LearnedDynamics ahead,
                       LearnedDynamics::Evaluate(backend, network, options,
                                                 {fit.encoding.ForForecasts(), fit.parameters},
                                                 posterior.inputs));
      ASSIGN_OR_RETURN(corrections.forecast, FitForecast(replayer, fit, ahead, posterior, trend));
    } else {
      corrections.forecast = FitSettling(posterior, trend);
    }
  }
  corrections.blend = FitBlend(architecture, posterior.parameters, posterior);
  return fit;
}

}  // namespace stdgmrf
