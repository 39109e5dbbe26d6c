// Fits the straight line by which a sensor differs from its kriging k(t):
//
//   x(t) - k(t) = level + slope · k(t) + residual(t)
//
// The line gives a hilltop its own level, and a river its own size. It is a Bayesian regression,
// since a short record says little. Its prior comes from the well-read sensors, each kriged from
// the others: they show how kriging's variance divides among the three terms, and for how many
// steps τ a residual persists. So n readings count as 1 + (n - 1) / τ independent ones.

#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/corrections/places/kriging.h"

namespace stdgmrf {

// The initial values stand where no sensor can be left out.
struct LinePrior {
  // What this many readings are worth as independent ones.
  double Independent(double readings) const {
    return std::min(readings, 1 + (readings - 1) / persistence);
  }

  // Shares of kriging's variance. They add up to 1.
  double level_share = 0.25;
  double slope_share = 0.25;
  double residual_share = 0.5;
  double persistence = 10;  // τ
};

struct SiteLine {
  double At(double kriged) const { return level + slope * kriged; }
  double VarianceAt(double kriged) const {
    return std::max(level_variance + kriged * (2 * covariance + kriged * slope_variance), 0.0);
  }

  double level = 0;
  double slope = 0;
  double level_variance = 0;
  double slope_variance = 0;
  double covariance = 0;
  double residual_share = 0;  // Of kriging's variance.
};

// A node's kriging from the others, for every step.
struct KrigedSeries {
  int node = 0;
  std::vector<Kriged> steps;
};

// Each node must have readings.
LinePrior FitLinePrior(const Estimates& estimates, std::span<const KrigedSeries> well_read);
SiteLine FitSiteLine(const Estimates& estimates, const LinePrior& prior,
                     const KrigedSeries& series);

}  // namespace stdgmrf
