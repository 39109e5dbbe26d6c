// Scores estimates against readings that were hidden from them, in the readings' unit.
//
// The continuous ranked probability score (CRPS) of a predicted distribution F and a reading y is
// ∫ (F(v) - [v ≥ y])² dv. It judges the error bars along with the estimate.

#pragma once

#include <cstdint>

#include "core/data/value_transform.h"

namespace stdgmrf {

struct Score {
  int64_t count = 0;
  double rmse = 0;  // Of the mean.
  double mae = 0;   // Of the median.
  double crps = 0;
  double coverage = 0;  // Of the central 90% interval.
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

}  // namespace stdgmrf
