// Keeps both readings of a sudden jump open, until the sensor's next reading decides.
//
// A last reading far from all else is a spike, or the start of something. The screen must choose
// one, and the mean and the median follow its choice. The other becomes a rival Gaussian, which has
// a quarter of the probability in the band, the sd and the exceedance. In the silent steps that
// follow, its share fades.

#pragma once

#include <map>

#include "core/model/estimates.h"
#include "core/screen/suspects.h"

namespace stdgmrf {

struct Rival {
  // Of the mixture with `estimate`, which is on the standardised scale too.
  Marginal Describe(const ValueTransform& transform, Gaussian estimate, double z) const;
  double Exceedance(const ValueTransform& transform, Gaussian estimate, double limit) const;

  double shift = 0;  // Of its mean from the estimate's. The two have the same sd.
  double share = 0;
};

// By cell of the estimates. `faults` are those after the review.
std::map<size_t, Rival> FindRivals(const Estimates& estimates, const SuspectRules& rules,
                                   const Readings& readings, const std::vector<Fault>& faults);

}  // namespace stdgmrf
