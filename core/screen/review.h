// Judges readings by their leave-one-out residuals: how far each lies from what all the others
// predict, in units of that prediction's sd.
//
// For a reading y with noise variance r, and a posterior N(m, v), the residual is
//
//   (y - m) / sqrt(r - v)   if the posterior has seen the reading, and
//   (y - m) / sqrt(r + v)   if it was set aside.
//
// So one solve judges every reading, and none has to be left out in earnest.

#pragma once

#include <vector>

#include "core/data/neighbourhood.h"
#include "core/model/estimates.h"
#include "core/screen/suspects.h"

namespace stdgmrf {

// A suspect is cleared only together with the readings of its run that are this near.
inline constexpr int kRunSteps = kNearbySteps / 2;

// The residual from which a reading may be a spike: 8, or 5 times the 95th percentile if that is
// more, since real residuals have long tails.
double FitSpikeResidual(const Estimates& estimates);

// `estimates` are of the readings less these faults. Returns the faults without the suspects that
// the estimates bear out, and with the spikes among the readings that they used.
std::vector<Fault> ReviewFaults(const Graph& graph, const SuspectRules& rules,
                                double spike_residual, const Readings& readings,
                                const Estimates& estimates, const std::vector<Fault>& faults);

}  // namespace stdgmrf
