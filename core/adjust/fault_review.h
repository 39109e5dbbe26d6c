// Judges readings by their leave-one-out residuals: how far each lies from what all the others
// predict, in units of that prediction's sd.
//
// For a reading with noise variance r, and a posterior N(m, v) that has seen it, that is
// (y - m) / sqrt(r - v). For one that was set aside it is (y - m) / sqrt(r + v).

#pragma once

#include "core/adjust/estimates.h"

namespace stdgmrf {

// Clears the faults of the suspects that the posterior bears out, and marks the spikes among the
// readings that it used. Returns whether any fault changed.
bool ReviewFaults(const Network& network, const Readings& readings, Estimates& estimates);

}  // namespace stdgmrf
