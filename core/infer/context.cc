#include "core/infer/context.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/model/dynamics.h"

namespace stdgmrf {

std::vector<double> FitGains(const Estimates& estimates) {
  std::vector<double> gains(estimates.nodes);
  for (int node = 0; node < estimates.nodes; ++node) {
    int count = 0;
    for (int step = 0; step < estimates.inputs.steps; ++step) {
      const CellReading reading = estimates.inputs.At(step, node);
      if (!estimates.inputs.HasValue(step, node)) continue;
      const double noise =
          reading.variance > 0 ? reading.variance : std::pow(estimates.noise_sd[node], 2);
      const double gain =
          std::min(estimates.moments.variance[estimates.Cell(step, node)] / noise, 1.0);
      gains[node] += (gain - gains[node]) / ++count;
    }
  }
  return gains;
}

Inputs SoundInputs(const Network& network, const ModelOptions& options, const Fit& fit,
                   const Readings& readings) {
  const Screening screening = Screen(network, options, fit.encoding, fit.chain.screen, readings);
  const std::vector<Fault>& suspects = screening.suspects;
  Inputs inputs = Encode(network, options, fit.encoding, screening.readings);
  for (size_t cell = 0; cell < suspects.size(); ++cell) {
    if (suspects[cell] != Fault::kNone) inputs.readings[cell] = {};
  }
  return inputs;
}

absl::StatusOr<int> ContextSteps(Backend& backend, const Network& network,
                                 const ModelOptions& options, const Fit& fit, int most,
                                 ContextLoader load) {
  constexpr int kShortest = 24;
  const std::vector<double>& gains = fit.chain.gains;
  for (int steps = kShortest; steps < most && !gains.empty(); steps *= 2) {
    ASSIGN_OR_RETURN(const Inputs inputs, load(steps));
    ASSIGN_OR_RETURN(
        const LearnedDynamics dynamics,
        LearnedDynamics::Evaluate(backend, network, options, fit.encoding, fit.parameters, inputs));
    const auto gain = [&](int step, int node) {
      return inputs.HasValue(step, node) ? gains[node] : 0;
    };
    if (dynamics.Memory(steps, gain) < steps) return steps;
  }
  return most;
}

}  // namespace stdgmrf
