#include "core/solve/posterior.h"

#include <cmath>

#include "base/status_macros.h"
#include "core/model/volatility.h"

namespace stdgmrf {

Marginal Posterior::At(int step, int node, bool with_noise, double z) const {
  const size_t cell = static_cast<size_t>(step) * nodes + node;
  const double variance = moments.variance[cell] + (with_noise ? std::pow(noise_sd[node], 2) : 0);
  return transform.Describe(moments.mean[cell], volatility[step] * std::sqrt(variance), z);
}

absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings, const StopRequest& stop) {
  const Architecture architecture(network, options, fit.encoding);
  ASSIGN_OR_RETURN(const std::vector<double> parameters,
                   architecture.layout().Flatten(fit.parameters));
  const Inputs inputs = Encode(network, options, fit.encoding, readings);
  const Evidence evidence(backend, inputs);
  PosteriorSolver solver(backend, architecture, readings.steps);
  solver.Prepare(parameters, evidence);
  ASSIGN_OR_RETURN(Moments moments,
                   solver.SolveMoments(options.samples, options.seed, {.stop = stop}));
  std::vector<double> volatility = Volatility(network, options, inputs);
  // A reading that states its own sd is that precise in any weather.
  for (int step = 0, cell = 0; step < inputs.steps; ++step) {
    for (int node = 0; node < network.nodes(); ++node, ++cell) {
      const float stated = inputs.readings[readings.Index(step, node)].variance;
      const auto ceiling = static_cast<float>(stated / std::pow(volatility[step], 2));
      if (stated > 0) moments.variance[cell] = std::min(moments.variance[cell], ceiling);
    }
  }
  return Posterior{network.nodes(), std::move(moments), fit.encoding.transform,
                   architecture.NoiseSd(parameters), std::move(volatility)};
}

}  // namespace stdgmrf
