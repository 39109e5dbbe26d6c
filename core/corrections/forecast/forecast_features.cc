#include "core/corrections/forecast/forecast_features.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

constexpr int kDaysInWeek = 7;
constexpr float kMemoryOfADay = 0.8;
constexpr float kQuickMemory = 0.8;
constexpr float kSlowMemory = 0.99;
// In steps' worth: the weight of the belief that changes are as large as usual.
constexpr float kQuickPrior = 0.5;
constexpr float kSlowPrior = 3;
// In sd. A busy hour's reading would be absurd on the scale of the night.
constexpr double kFarthestCarried = 8;

std::vector<float> MeanSquaredScales(const Estimates& estimates) {
  std::vector<float> squares(estimates.nodes);
  for (int node = 0; node < estimates.nodes; ++node)
    squares[node] = estimates.scales.profiles.MeanSquaredSpread(node);
  return squares;
}

}  // namespace

ForecastFeatures::ForecastFeatures(const ForecastFit& fit, const Estimates& estimates,
                                   std::span<const float> trend, int first_step)
    : fit_(fit),
      estimates_(estimates),
      trend_(trend),
      first_step_(first_step),
      origin_(first_step - 1),
      usual_variance_(MeanSquaredScales(estimates)),
      levels_(estimates.nodes),
      latest_changes_(estimates.nodes),
      changes_(fit.horizons.size(), latest_changes_),
      network_changes_(fit.horizons.size()) {}

float ForecastFeatures::Departure(int step, int node) const {
  return static_cast<float>(estimates_.Filled(step, node)) - trend_[estimates_.Cell(step, node)];
}

float ForecastFeatures::Weight(int step, int node) const {
  if (estimates_.scales.profiles.empty()) return 1;
  const auto spread = static_cast<float>(estimates_.TransformAt(step, node).scale /
                                         estimates_.scales.nodes[node].scale);
  return spread * spread / usual_variance_[node];
}

float ForecastFeatures::Level(int node, size_t memory) const {
  const MovingMean& mean = levels_[node][memory];
  return mean.weight > 0 ? mean.sum / mean.weight : 0;
}

void ForecastFeatures::AddStep(int step) {
  for (int node = 0; node < estimates_.nodes; ++node) {
    const float value = Departure(step, node);
    const float weight = Weight(step, node);
    for (size_t i = 0; i < kMemories.size(); ++i) levels_[node][i].Add(kMemories[i], value, weight);
    // An estimate is smoother than a reading, so only changes between readings count.
    const bool read = estimates_.inputs.At(step, node).present();
    for (size_t knot = 0; knot < changes_.size(); ++knot) {
      const ForecastFit::Horizon& horizon = fit_.horizons[knot];
      const int before = step - horizon.steps;
      const bool counts = read && before >= first_step_ && horizon.usual_change[node] > 0 &&
                          estimates_.inputs.At(before, node).present();
      const float size =
          counts ? std::abs(value - Departure(before, node)) / horizon.usual_change[node] : 0;
      changes_[knot][node].Add(kSlowMemory, size, counts ? weight : 0);
      if (knot == 0) latest_changes_[node].Add(kQuickMemory, size, counts ? weight : 0);
    }
  }
}

void ForecastFeatures::AdvanceTo(int origin) {
  while (origin_ < origin) AddStep(++origin_);
  const auto nodes = static_cast<float>(estimates_.nodes);
  network_levels_ = {};
  network_changes_.assign(changes_.size(), {});
  for (int node = 0; node < estimates_.nodes; ++node) {
    for (size_t i = 0; i < kMemories.size(); ++i) network_levels_[i] += Level(node, i) / nodes;
    for (size_t knot = 0; knot < changes_.size(); ++knot) {
      network_changes_[knot].sum += changes_[knot][node].sum / nodes;
      network_changes_[knot].weight += changes_[knot][node].weight / nodes;
    }
  }
}

float ForecastFeatures::Seasonal(int node, int horizon, int period, int count) const {
  if (period == 0) return NAN;
  const int earliest = std::max(first_step_, origin_ - fit_.lookback);
  const int latest = origin_ + horizon - (horizon + period - 1) / period * period;
  MovingMean mean;
  for (int step = latest - (count - 1) * period; step <= latest; step += period) {
    if (step >= earliest) mean.Add(kMemoryOfADay, Departure(step, node), 1);
  }
  return mean.weight > 0 ? mean.sum / mean.weight : NAN;
}

ForecastTerms ForecastFeatures::Terms(int node, int horizon, double run) const {
  const int target = origin_ + horizon;
  const float last = Level(node, 0);
  const float slow = Level(node, kMemories.size() - 1);
  const double reading =
      estimates_.TransformAt(origin_, node).Inverse(estimates_.Filled(origin_, node));
  const double rescaled =
      estimates_.TransformAt(target, node).Forward(reading) - trend_[estimates_.Cell(target, node)];
  const float carried =
      static_cast<float>(std::clamp(rescaled, last - kFarthestCarried, last + kFarthestCarried)) *
      std::min(Weight(origin_, node), 1.0F);

  ForecastTerms both = {Regressors{static_cast<float>(run)}, Regressors{last}};
  size_t next = 0;
  const auto add = [&](float term, float level_free_term) {
    both[0].terms.at(next) = std::isnan(term) ? 0 : term;
    both[kLevelFreeRegression].terms[next++] = std::isnan(term) ? 0 : level_free_term;
  };
  add(1, 0);
  add(static_cast<float>(run), 0);
  add(carried, carried - last);
  add(last, 0);
  add(network_levels_[0], last - network_levels_[0]);
  for (size_t i = 1; i < kMemories.size(); ++i) {
    add(Level(node, i), Level(node, i) - last);
    if (i > 1) add(network_levels_[i], network_levels_[i] - network_levels_[0]);
  }
  for (const float earlier :
       {Seasonal(node, horizon, fit_.cycle, 1), Seasonal(node, horizon, fit_.cycle, kDaysInWeek),
        Seasonal(node, horizon, kDaysInWeek * fit_.cycle, 1)})
    add(earlier, earlier - slow);
  return both;
}

std::array<float, kSpreadTerms> ForecastFeatures::Roughness(int node, size_t knot) const {
  const auto log_size = [](const MovingMean& mean, float prior) {
    return std::log((mean.sum + prior) / (mean.weight + prior));
  };
  return {1, log_size(latest_changes_[node], kQuickPrior),
          log_size(changes_[knot][node], kSlowPrior), log_size(network_changes_[knot], kSlowPrior)};
}

}  // namespace stdgmrf
