#include "core/adjust/place_kriging.h"

#include <algorithm>

namespace stdgmrf {
namespace {

// Of nodes that share a position, the first speaks for it.
std::vector<int> BestReadFirst(int count, const BlendFit& fit, std::span<const int> left_out) {
  std::vector<int> nodes;
  for (int node = 0; node < count; ++node) {
    if (!std::ranges::binary_search(left_out, node)) nodes.push_back(node);
  }
  if (!fit.sites.empty())
    std::ranges::stable_sort(nodes, {}, [&](int node) { return -fit.sites[node].readings; });
  return nodes;
}

}  // namespace

PlaceKriging::PlaceKriging(const Network& network, const BlendFit& fit,
                           std::span<const int> left_out)
    : kriging_(network.spatial().positions, fit.place_variogram,
               BestReadFirst(network.nodes(), fit, left_out)),
      drift_(DriftOf(network, fit)) {}

KrigingWeights PlaceKriging::Locate(Point point, std::span<const double> features) const {
  KrigingWeights place = kriging_.Locate(point);
  place.offset = drift_.Offset(features, place.nodes, place.weights);
  // At a node's own position, a feature that is not given is the node's.
  if (place.variance == 0) {
    for (Gaussian& difference : place.offset.differences) difference.sd = 0;
  }
  return place;
}

}  // namespace stdgmrf
