// What the sensors around each sensor say: a weighted mean that leaves the sensor itself out.
//
//   mean_i = (Σ_j w_ij² c_j value_j + ε · the mean of all the others) / (Σ_j w_ij² c_j + ε)
//
// j runs over its strongest edges, and c is how far each sensor is trusted. The rest of the network
// takes over for a node that has no neighbour with a value.

#pragma once

#include <span>
#include <vector>

#include "core/graph/graph.h"
#include "core/stats/neighbours.h"

namespace stdgmrf {

inline constexpr int kMostPeers = 8;

class Peers {
 public:
  explicit Peers(const Graph& graph) : Peers(graph, std::vector<double>(graph.nodes(), 1)) {}
  // `trust` is from 0 to 1, for each node.
  Peers(const Graph& graph, std::vector<double> trust);

  // The nodes at the ends of its strongest edges. The closeness is w² c, over the largest.
  const std::vector<Neighbour>& Of(size_t node) const { return neighbours_[node]; }

  // Values that are NaN count for nothing. A mean is NaN where no other node has a value.
  std::vector<double> Means(std::span<const double> values) const;

 private:
  std::vector<double> trust_;
  std::vector<std::vector<Neighbour>> neighbours_;
};

}  // namespace stdgmrf
