#include "core/corrections/forecast/forecast.h"

#include <algorithm>
#include <cmath>

#include "base/check.h"
#include "core/corrections/forecast/forecast_features.h"
#include "core/corrections/knots.h"
#include "core/model/trend.h"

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

void Forecast::Transfer(Archive& archive) {
  TransferKnots(archive, "horizons", fit_.horizons, [&](ForecastFit::Horizon& horizon) {
    std::vector<double> weights;
    for (const auto& regression : horizon.weights)
      weights.insert(weights.end(), regression.begin(), regression.end());
    std::vector<double> spread(horizon.spread_weights.begin(), horizon.spread_weights.end());
    archive.Numbers("weights", weights, {-1e6, 1e6});
    archive.Numbers("spread_weights", spread, {-50, 50});
    archive.Numbers("usual_change", horizon.usual_change, {0, 1e9});
    const bool whole = weights.size() == size_t{kForecastRegressions} * kForecastTerms &&
                       spread.size() == kSpreadTerms;
    archive.Require(whole && std::ssize(horizon.usual_change) == archive.nodes());
    if (!whole) return;
    for (size_t i = 0; i < weights.size(); ++i)
      horizon.weights[i / kForecastTerms][i % kForecastTerms] = weights[i];
    std::ranges::copy(spread, horizon.spread_weights.begin());
  });
  archive.Group("experts", [&] { experts_.Transfer(archive); });
  archive.Number("lookback", fit_.lookback, {0, kMostKnotSteps});
  archive.Number("cycle", fit_.cycle, {0, kMostKnotSteps});
  archive.Number("settle_after", fit_.settle_after, kNonNegative);
  archive.Number("kept", fit_.kept, kShare);
  archive.Rows("usual", fit_.usual, [&](Gaussian& usual) {
    archive.Number("mean", usual.mean, {-1e9, 1e9});
    archive.Number("sd", usual.sd, {1e-9, 1e9});
  });
  archive.Require(fit_.usual.empty() ||
                  (std::ssize(fit_.usual) == archive.nodes() && fit_.settle_after > 0));
}

void Forecast::AddNodes(int count) {
  std::vector<Gaussian>& usual = fit_.usual;
  if (usual.empty()) return;
  Gaussian mean;
  for (const Gaussian& node : usual) {
    mean.mean += node.mean / static_cast<double>(usual.size());
    mean.sd += node.sd / static_cast<double>(usual.size());
  }
  usual.resize(usual.size() + count, mean);
  for (ForecastFit::Horizon& horizon : fit_.horizons) horizon.usual_change.resize(usual.size());
}

void Forecast::Apply(const SolvedModel& model, Estimates& estimates) const {
  const int origin = estimates.LastReadStep();
  if (fit_.usual.empty() || model.continues || origin < 0 || origin + 1 == estimates.inputs.steps)
    return;
  STDGMRF_CHECK(std::ssize(fit_.usual) == estimates.nodes);
  const std::vector<float> trend =
      TrendValues(model.architecture, model.parameters, estimates.inputs);
  ForecastFeatures features(fit_, estimates, trend,
                            std::max(model.backcast_steps, origin - fit_.lookback));
  features.AdvanceTo(origin);
  for (int step = origin + 1; step < estimates.inputs.steps; ++step) {
    const double beyond = static_cast<double>(step - origin) / fit_.settle_after - 1;
    const double kept = beyond > 0 ? std::pow(fit_.kept, beyond) : 1;
    for (int node = 0; node < estimates.nodes; ++node) {
      const double own_trend = trend[estimates.Cell(step, node)];
      const Gaussian usual = {own_trend + fit_.usual[node].mean, fit_.usual[node].sd};
      Gaussian near = usual;
      if (kept > kLeastKept) {
        near = fit_.horizons.empty() ? estimates.Standardised(step, node, /*with_noise=*/true)
                                     : Regressed(fit_, features, estimates, own_trend, step, node);
      }
      estimates.Correct(
          step, node,
          {std::lerp(usual.mean, near.mean, kept),
           std::sqrt(std::lerp(usual.sd * usual.sd, near.sd * near.sd, kept * kept))});
    }
  }
  if (model.options().Uses(rules::kForecastExperts))
    experts_.Apply(model, reach(), origin, estimates);
}

}  // namespace stdgmrf
