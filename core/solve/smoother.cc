#include "core/solve/smoother.h"

#include "core/solve/banded_smoother.h"
#include "core/solve/cg_smoother.h"

namespace stdgmrf {

int64_t BandedFactorBytes(const Network& network, const ModelOptions& options, int64_t steps,
                          int covariates) {
  return BandedFactorBytes(network.nodes(), network.spatial().pattern.entries(), options, steps,
                           covariates);
}

int64_t BandedFactorBytes(double nodes, double entries, const ModelOptions& options, int64_t steps,
                          int covariates) {
  // In a step, about where the two take equally long: at 78 nodes for order 2 on a sparse graph.
  const double most_multiplications = std::max(5e6, 1500 * entries);
  constexpr double kMostBytes = 2e9;
  const bool varies =
      options.per_step || (covariates > 0 && options.temporal == TemporalKind::kNeural);
  const double lags = options.lags();
  const double multiplications =
      nodes * nodes * nodes * ((lags + 1) * (lags + 1) / 2 + lags * (lags + 1));
  const double bytes = sizeof(float) * static_cast<double>(steps) * nodes * nodes * (lags + 1);
  const bool fits = multiplications <= most_multiplications && bytes <= kMostBytes;
  return fits && !varies && !options.always_iterate ? static_cast<int64_t>(bytes) : 0;
}

std::unique_ptr<Smoother> MakeSmoother(Backend& backend, const Architecture& architecture,
                                       int steps) {
  if (BandedFactorBytes(architecture.network(), architecture.options(), steps,
                        architecture.covariates()) > 0) {
    return std::make_unique<BandedSmoother>(backend, architecture, steps);
  }
  return std::make_unique<CgSmoother>(backend, architecture, steps);
}

}  // namespace stdgmrf
