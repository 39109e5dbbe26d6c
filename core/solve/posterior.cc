#include "core/solve/posterior.h"

#include <cmath>

#include "base/status_macros.h"

namespace stdgmrf {

Marginal Posterior::At(int step, int node, bool with_noise, double z) const {
  const size_t cell = static_cast<size_t>(step) * nodes + node;
  const double variance = moments.variance[cell] + (with_noise ? std::pow(noise_sd[node], 2) : 0);
  return transform.Describe(moments.mean[cell], std::sqrt(variance), z);
}

absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings, const StopRequest& stop) {
  const Architecture architecture(network, options, fit.encoding);
  ASSIGN_OR_RETURN(const std::vector<double> parameters,
                   architecture.layout().Flatten(fit.parameters));
  const Evidence evidence(backend, Encode(network, options, fit.encoding, readings));
  PosteriorSolver solver(backend, architecture, readings.steps);
  solver.Prepare(parameters, evidence);
  ASSIGN_OR_RETURN(Moments moments, solver.SolveMoments(options.samples, options.seed, {.stop = stop}));
  return Posterior{network.nodes(), std::move(moments), fit.encoding.transform,
                   architecture.NoiseSd(parameters)};
}

}  // namespace stdgmrf
