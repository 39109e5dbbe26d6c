#include "core/adjust/forecast.h"

#include <algorithm>
#include <cmath>

#include "base/check.h"
#include "core/adjust/forecast_features.h"
#include "core/adjust/knots.h"

namespace stdgmrf {
namespace {

constexpr double kLeastKept = 1e-3;
// Of the sensor's usual spread. Rare spikes can make the last steps look rough without bound.
constexpr double kWidestForecast = 3;

// What the node's sensor would read, by the regressions.
Gaussian Regressed(const ForecastFit& fit, const ForecastFeatures& features,
                   const Estimates& estimates, double trend, int step, int node) {
  const int horizon = step - features.origin();
  const KnotPair knots(fit.horizons, horizon);
  const ForecastTerms terms = features.Terms(node, horizon, estimates.Mean(step, node) - trend);
  const double mean = knots.Between([&](size_t knot) {
    double sum = 0;
    for (int i = 0; i < kForecastRegressions; ++i)
      sum += terms[i].Predict(fit.horizons[knot].weights[i]);
    return sum / kForecastRegressions;
  });
  const double log_factor = knots.Between([&](size_t knot) {
    return WeightedSum(features.Roughness(node, knot), fit.horizons[knot].spread_weights);
  });
  const double exact_sd = estimates.ExactSd(step, node);
  const double sd = std::min(exact_sd * std::exp(log_factor),
                             std::max(exact_sd, kWidestForecast * fit.usual[node].sd));
  return {estimates.TransformAt(step, node).CenterFor(trend + mean, sd), sd};
}

}  // namespace

void ForecastFit::AddNodes(int count) {
  if (usual.empty()) return;
  Gaussian mean;
  for (const Gaussian& own : usual) {
    mean.mean += own.mean / static_cast<double>(usual.size());
    mean.sd += own.sd / static_cast<double>(usual.size());
  }
  usual.resize(usual.size() + count, mean);
  for (Horizon& horizon : horizons) horizon.usual_change.resize(usual.size());
}

void CorrectForecast(const ForecastFit& fit, std::span<const float> trend, int first_step,
                     Estimates& estimates) {
  const int origin = estimates.LastReadStep();
  if (fit.usual.empty() || origin < 0 || origin + 1 == estimates.inputs.steps) return;
  STDGMRF_CHECK(std::ssize(fit.usual) == estimates.nodes);
  ForecastFeatures features(fit, estimates, trend, std::max(first_step, origin - fit.lookback));
  features.AdvanceTo(origin);
  for (int step = origin + 1; step < estimates.inputs.steps; ++step) {
    const double beyond = static_cast<double>(step - origin) / fit.settle_after - 1;
    const double kept = beyond > 0 ? std::pow(fit.kept, beyond) : 1;
    for (int node = 0; node < estimates.nodes; ++node) {
      const double own_trend = trend[estimates.Cell(step, node)];
      const Gaussian usual = {own_trend + fit.usual[node].mean, fit.usual[node].sd};
      Gaussian near = usual;
      if (kept > kLeastKept) {
        near = fit.horizons.empty() ? estimates.Standardised(step, node, /*with_noise=*/true)
                                    : Regressed(fit, features, estimates, own_trend, step, node);
      }
      estimates.Correct(
          step, node,
          {std::lerp(usual.mean, near.mean, kept),
           std::sqrt(std::lerp(usual.sd * usual.sd, near.sd * near.sd, kept * kept))});
    }
  }
}

}  // namespace stdgmrf
