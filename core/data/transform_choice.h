// Chooses the transform under which a sensor's changes are equally large at high and low readings.
//
// A reading misses the line between its two neighbours in time by some e, where their level is y.
// If the misses are Laplace-distributed after the transform g, their cost is
//
//   Σ_sensors [ n · log mean(|e| g'(y)) - Σ log g'(y) ]
//
// as in the method of Box and Cox. It does not depend on a sensor's unit. A root is taken from zero
// where the readings come near it, and otherwise from just below the lowest of them, so it does not
// depend much on an offset either.

#pragma once

#include <vector>

#include "core/data/readings.h"
#include "core/data/value_transform.h"

namespace stdgmrf {

// What is added to each sensor's readings before the transform. Unless it is `automatic`, a root is
// taken from zero.
std::vector<double> TransformShifts(TransformKind kind, bool automatic, const Readings& readings);

// Never kAuto, and kLog only if no reading is negative and at most a hundredth are zero.
TransformKind ChooseTransformKind(const Readings& readings);

}  // namespace stdgmrf
