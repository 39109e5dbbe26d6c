// Estimates each sensor's daily and weekly rhythm, in its mean and in its spread.
//
// Most of a sensor's variation is shared weather, which would drown its own rhythm. So each series
// is split against the network's mean r:
//
//   value(t) = a + b · r(t) + rest(t)        profile(t) = a + b · curve of r + curve of rest
//
// periodic_means.h fits the curves. A sensor with few readings has little of its own, and follows
// the network's rhythm. The spread is the same fit to the squares of what the mean leaves.

#pragma once

#include "core/data/readings.h"
#include "core/data/sensor_scales.h"

namespace stdgmrf {

struct ProfileOptions {
  double step_seconds = 3600;
  bool with_spread = true;
  LocalClock clock;
  bool with_cycles = true;
  bool keeps_resting_hours =
      true;  // Whether a time at which a sensor always read the same keeps that.
};

// `values` is the readings' [step][node] table, standardised. The result is empty unless the steps
// resolve a day or a week, and the readings hold three of them.
Profiles FitProfiles(const Readings& layout, std::vector<double> values,
                     const ProfileOptions& options);

}  // namespace stdgmrf
