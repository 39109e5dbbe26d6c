#include "core/learn/corrections.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/adjust/fault_review.h"
#include "core/infer/context.h"
#include "core/infer/dynamics.h"

namespace stdgmrf {
namespace {

// Dynamics that never forget would need all of history as context, so the memory has these limits.
constexpr int kLongestMemory = 2000;
constexpr int kMostMemoryCells = 1'000'000;

}  // namespace

absl::StatusOr<Corrections> FitCorrections(Backend& backend, const Network& network,
                                           const ModelOptions& options, Fit fit,
                                           const Readings& readings, const StopRequest& stop) {
  readings.CheckShape(network.sensors());
  Corrections corrections;
  if (options.screens()) corrections.suspects = FitSuspectRules(network, readings);

  ModelOptions uncorrected = options;
  uncorrected.trust_readings = true;
  uncorrected.samples = kSampleLanes;
  fit.corrections = {};
  ASSIGN_OR_RETURN(
      Posterior posterior,
      SolvePosterior(backend, network, uncorrected, fit,
                     options.screens() ? WithoutSuspects(network, readings) : readings, stop));
  corrections.samples = posterior.samples_needed;
  if (options.has_volatility()) corrections.volatility = FitVolatility(posterior);
  posterior.volatility =
      Volatility(fit.encoding.NetworkOr(network).spatial(), corrections.volatility, posterior);
  if (options.screens()) corrections.spike_residual = FitSpikeResidual(posterior);
  corrections.blend =
      FitBlend(Architecture(network, options, fit.encoding), posterior.parameters, posterior);

  ASSIGN_OR_RETURN(const LearnedDynamics dynamics,
                   LearnedDynamics::Evaluate(backend, network, options, fit, posterior.inputs));
  corrections.reach =
      kNearbySteps + dynamics.Memory(std::min(kLongestMemory, kMostMemoryCells / network.sensors()),
                                     [](int, int) { return 0.0; });
  corrections.gains = FitGains(posterior);
  return corrections;
}

}  // namespace stdgmrf
