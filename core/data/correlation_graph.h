// Finds each sensor's neighbours from the readings: those whose innovations are most like its own.
//
// Any two sensors share the seasons, so what is compared is what each reading adds to the one
// before:
//
//   innovation(t) = u(t) - φ u(t - 1)
//
// With c the correlation of two sensors' innovations, shrunk where they overlap in few steps, an
// edge has the weight c² / (1 - c²). That is how much one tells of the other, against what it
// leaves open.

#pragma once

#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace stdgmrf {

// It compares all pairs, at a cost of nodes² for each step.
inline constexpr int kMostNodesForCorrelations = 5000;

// Joins each node to its `nearest` most correlated ones, and keeps the edges of `given` with new
// weights. `values` is [step][node], standardised, and NaN where there is none. Each pair comes
// once.
std::vector<Edge> CorrelationEdges(const Graph& given, std::span<const double> values, int nearest);

}  // namespace stdgmrf
