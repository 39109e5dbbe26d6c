#include "core/data/score.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {

void ScoreSum::Add(const ValueTransform& transform, double mean, double sd, double value) {
  static const double z = CentralQuantile(0.9);
  const Marginal marginal = transform.Describe(mean, sd, z);
  ++sum_.count;
  sum_.rmse += std::pow(marginal.mean - value, 2);
  sum_.mae += std::abs(marginal.median - value);
  sum_.crps += transform.Crps(mean, sd, value);
  sum_.coverage += value >= marginal.lower && value <= marginal.upper ? 1 : 0;
  sum_.interval += marginal.upper - marginal.lower +
                   20 * std::max({marginal.lower - value, value - marginal.upper, 0.0});
}

Score ScoreSum::Mean() const {
  const double count = std::max(static_cast<double>(sum_.count), 1.0);
  return {sum_.count,        std::sqrt(sum_.rmse / count), sum_.mae / count,
          sum_.crps / count, sum_.coverage / count,        sum_.interval / count};
}

}  // namespace stdgmrf
