// The neighbourhood, in time and in the graph, on which a correction may depend.
//
// An answer must not depend on which span of steps happened to be solved. So whatever a correction
// needs is either fitted in training and stored, or taken from the steps this near to the cell.

#pragma once

#include <algorithm>

#include "core/graph/pattern.h"

namespace stdgmrf {

inline constexpr int kNearbySteps = 48;  // On each side.

// In a network without edges, any other node may be one.
template <class Test>
bool AnyNeighbour(const Pattern& pattern, int node, const Test& test) {
  for (int other = 0; pattern.entries() == pattern.rows() && other < pattern.rows(); ++other) {
    if (other != node && test(other)) return true;
  }
  return std::any_of(pattern.column.begin() + pattern.row_begin[node] + 1,
                     pattern.column.begin() + pattern.row_begin[node + 1], test);
}

}  // namespace stdgmrf
