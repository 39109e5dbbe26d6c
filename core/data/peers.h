// What the sensors around each sensor say: a weighted mean that leaves the sensor itself out.
//
//   mean_i = (Σ_j w_ij² c_j value_j + ε · the mean of all the others) / (Σ_j w_ij² c_j + ε)
//
// j runs over its strongest edges, and c is how far each sensor is trusted. The rest of the network
// takes over for a node that has no neighbour with a value.

#pragma once

#include <span>
#include <utility>
#include <vector>

#include "core/graph/graph.h"

namespace stdgmrf {

class Peers {
 public:
  // `trust` is from 0 to 1, for each node.
  Peers(const Graph& graph, std::vector<double> trust);

  // The weights of its strongest edges, and the nodes at their other ends.
  const std::vector<std::pair<double, int>>& Of(size_t node) const { return neighbours_[node]; }

  // Values that are NaN count for nothing. A mean is NaN where no other node has a value.
  std::vector<double> Means(std::span<const double> values) const;

 private:
  std::vector<double> trust_;
  std::vector<std::vector<std::pair<double, int>>> neighbours_;
};

}  // namespace stdgmrf
