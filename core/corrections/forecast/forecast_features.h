// The terms of the regressions in forecast.h, from the steps up to a forecast's origin.
//
// All are of departures from the trend, with the gaps filled by their estimates:
//
//   the node's last value, and its moving averages over about 2, 5, 20 and 100 steps
//   the network's mean of those
//   the node's value at the same time a day earlier, on the last seven days, and a week earlier
//   its last reading in its own unit, put on the scale of the step that is forecast
//
// A step counts by the square of its usual spread, since a solar sensor's night says nothing of
// clouds. Training and serving both go through this class, so they cannot disagree.

#pragma once

#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "core/corrections/forecast/forecast.h"

namespace stdgmrf {

template <size_t Count>
double WeightedSum(const std::array<float, Count>& terms,
                   const std::array<double, Count>& weights) {
  return std::inner_product(terms.begin(), terms.end(), weights.begin(), 0.0);
}

// One regression's inputs for one cell. Terms that it does not use are zero.
struct Regressors {
  double Predict(const std::array<double, kForecastTerms>& weights) const {
    return offset + WeightedSum(terms, weights);
  }

  float offset = 0;
  std::array<float, kForecastTerms> terms = {};
};

using ForecastTerms = std::array<Regressors, kForecastRegressions>;
inline constexpr int kLevelFreeRegression = 1;  // Its index there.

// Its arguments must outlive it. Of the fit it uses all but the weights.
class ForecastFeatures {
 public:
  // No step before `first_step` is read.
  ForecastFeatures(const ForecastFit& fit, const Estimates& estimates, std::span<const float> trend,
                   int first_step);

  int origin() const { return origin_; }
  // Only forward.
  void AdvanceTo(int origin);

  // `run` is the model's own forecast of the departure.
  ForecastTerms Terms(int node, int horizon, double run) const;
  // A constant, and the logarithms of three sizes of change, each over its usual size: the node's
  // in its last few steps, and the node's and the network's over the knot's horizon, in the last
  // 100.
  std::array<float, kSpreadTerms> Roughness(int node, size_t knot) const;

 private:
  struct MovingMean {
    void Add(float memory, float value, float own_weight) {
      sum = memory * sum + own_weight * value;
      weight = memory * weight + own_weight;
    }

    float sum = 0;
    float weight = 0;
  };

  static constexpr std::array<float, 5> kMemories = {0, 0.5, 0.8, 0.95, 0.99};

  void AddStep(int step);
  float Departure(int step, int node) const;
  float Weight(int step, int node) const;
  float Level(int node, size_t memory) const;
  // The mean over the last `count` times at which `period` brings the target round; NaN for none.
  float Seasonal(int node, int horizon, int period, int count) const;

  const ForecastFit& fit_;
  const Estimates& estimates_;
  std::span<const float> trend_;
  int first_step_;
  int origin_;
  std::vector<float> usual_variance_;  // Each node's mean squared scale.
  std::vector<std::array<MovingMean, kMemories.size()>> levels_;
  std::array<float, kMemories.size()> network_levels_ = {};
  std::vector<MovingMean> latest_changes_;        // [node]
  std::vector<std::vector<MovingMean>> changes_;  // [knot][node]
  std::vector<MovingMean> network_changes_;       // [knot]
};

}  // namespace stdgmrf
