// Fills the gaps in a covariate, since the model needs its value at every node and step.
//
// In order:
//  1. a gap of up to 6 steps between two values is bridged by a straight line;
//  2. a node takes the weighted mean of those neighbours that have a value in that step,
//  3. or else the mean of all nodes that have one;
//  4. steps with no value anywhere are bridged in time, and held level beyond the first and last.

#pragma once

#include <string>
#include <vector>

#include "core/data/readings.h"
#include "core/graph/graph.h"

namespace stdgmrf {

// [step][node]. Only a covariate with no value at all stays NaN. The readings must have it.
std::vector<double> FillCovariateGaps(const Graph& graph, const Readings& readings,
                                      const std::string& name);

}  // namespace stdgmrf
