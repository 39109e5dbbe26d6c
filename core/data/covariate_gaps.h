#pragma once

#include <vector>

#include "core/graph/graph.h"

namespace stdgmrf {

// Turns a [step][sensor] covariate with NaN for gaps into a [step][node] one without. In order:
//  1. a gap of up to 6 steps between two values is bridged by a straight line;
//  2. a node takes the weighted mean of those neighbours that have a value in that step,
//  3. or else the mean of all nodes that have one;
//  4. steps with no value anywhere are bridged in time, and held at the ends.
// Only a covariate with no value at all stays NaN.
std::vector<double> FillCovariateGaps(const Graph& graph, const std::vector<double>& series,
                                      int sensors);

}  // namespace stdgmrf
