// Finds the natural neighbours of points in a plane, by Delaunay triangulation.
//
// Two points are joined if some circle through both holds no other point. That needs no radius or
// count to tune, and gives about six neighbours each however unevenly the sensors are spread.

#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/graph/geometry.h"
#include "core/graph/pattern.h"

namespace stdgmrf {

// The edges of the Delaunay triangulation, each once. The result is connected whatever the input:
// points on one line form a chain, and points at one spot are joined to the first of them.
absl::StatusOr<std::vector<NodePair>> DelaunayEdges(const std::vector<Point>& points);

}  // namespace stdgmrf
