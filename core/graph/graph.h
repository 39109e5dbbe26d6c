// The graph that layers live on: who neighbours whom, how strongly, and in which direction.

#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/graph/geometry.h"
#include "core/graph/pattern.h"

namespace stdgmrf {

struct Edge {
  int source = 0;
  int target = 0;
  double weight = 1;
  std::optional<Point> offset = std::nullopt;  // From source to target; overrides the positions.
};

// Per-entry arrays follow the pattern, and are zero on the diagonal. Weights are scaled so that
// their median is 1, which makes the layers' parameters free of units.
struct Graph {
  Pattern pattern;
  std::vector<double> weight;  // Symmetric: the mean of the directions that exist.
  std::vector<double> inflow;  // Entry (i, j) is the weight of the edge from j to i.
  std::vector<Point> offset;   // From i to j. Empty unless every edge has one.
  std::vector<double> degree;  // Row sums of `weight`; 1 for an isolated node.
  Positions positions;
  bool triangulated = false;  // Whether the edges follow from the positions, or were given.

  int nodes() const { return pattern.rows(); }
  bool has_directions() const { return !offset.empty(); }
  // The unit vector from i to j, or zero between sensors at one spot.
  Point Direction(int entry) const;
};

// Edges must be valid and distinct. Loops and edges of zero weight are ignored.
Graph GraphFromEdges(int nodes, const std::vector<Edge>& edges, const Positions& positions);

// How far the default model widens a graph: to all pairs, or else to this many for each node.
inline constexpr int kMostNodesForAllPairs = 101;
inline constexpr int kUsualNeighbours = 12;

struct TriangulationOptions {
  // By default an edge is too long if it is over 4 times the median and over twice the distance
  // from either end to its nearest neighbour, so that a remote sensor is not cut off.
  std::optional<double> longest_edge;
  // Also joins each node to this many nearest ones, at a cost of nodes². Only an explicit
  // `longest_edge` drops these edges.
  int nearest = 0;
};

// The Delaunay triangulation with inverse-distance weights, less the edges that are too long.
absl::StatusOr<Graph> GraphFromPositions(const Positions& positions,
                                         const TriangulationOptions& options = {});

}  // namespace stdgmrf
