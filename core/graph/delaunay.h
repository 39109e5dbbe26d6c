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
