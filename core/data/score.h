// Scores estimates against readings that were hidden from them, in the readings' unit.
//
// The continuous ranked probability score (CRPS) of a predicted distribution F and a reading y is
// ∫ (F(v) - [v ≥ y])² dv. It judges the error bars along with the estimate.

#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/data/value_transform.h"

namespace stdgmrf {

struct Score {
  int64_t count = 0;
  double rmse = 0;  // Of the mean.
  double mae = 0;   // Of the median.
  double crps = 0;
  double coverage = 0;  // Of the central 90% interval.
  double interval = 0;  // Its width, plus 20 times any miss.
};

class ScoreSum {
 public:
  // For an estimate that is Gaussian on the transformed scale.
  void Add(const ValueTransform& transform, double mean, double sd, double value);
  // For one without error bars, whose CRPS is its absolute error.
  void Add(double estimate, double value) { Add({}, estimate, 0, value); }

  Score Mean() const;

 private:
  Score sum_;
};

// How a model did beside two simple rules, on readings that were hidden from all three.
struct Comparison {
  // Where a rule is the best that can be done, the model is within this factor of it.
  static constexpr double kTie = 1.02;

  bool loses() const { return model > kTie * std::min(linear, neighbours); }

  int64_t count = 0;
  // The RMSE of each, in the readings' unit.
  double model = 0;
  double linear = 0;
  double neighbours = 0;
  // Those at which a rule does better, worst first.
  std::vector<int> weak_nodes;
};

}  // namespace stdgmrf
