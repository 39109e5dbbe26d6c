#include "core/data/peers.h"

#include <algorithm>
#include <cmath>

#include "base/check.h"
#include "core/data/readings.h"

namespace stdgmrf {
namespace {

constexpr double kNetworkWeight = 0.01;  // ε, where the strongest edge has a weight of 1.

}  // namespace

Peers::Peers(const Graph& graph, std::vector<double> trust)
    : trust_(std::move(trust)), neighbours_(graph.nodes()) {
  STDGMRF_CHECK(trust_.size() == neighbours_.size());
  const Pattern& pattern = graph.pattern;
  std::vector<Neighbour> edges;
  for (int node = 0; node < graph.nodes(); ++node) {
    edges.clear();
    for (int e = pattern.row_begin[node + 1] - 1; e > pattern.Diagonal(node); --e) {
      const double weight = graph.weight[e] * graph.weight[e] * trust_[pattern.column[e]];
      if (weight > 0) edges.push_back({pattern.column[e], weight});
    }
    std::vector<Neighbour>& peers = neighbours_[node] = ChooseNeighbours(edges, kMostPeers);
    const double strongest = peers.empty() ? 1 : peers[0].closeness;
    for (Neighbour& peer : peers) peer.closeness /= strongest;
  }
}

std::vector<double> Peers::Means(std::span<const double> values) const {
  STDGMRF_CHECK(values.size() >= trust_.size());
  const auto counts = [&](size_t node) { return trust_[node] > 0 && !std::isnan(values[node]); };
  double network_sum = 0;
  double network_weight = 0;
  int network_count = 0;
  for (size_t node = 0; node < trust_.size(); ++node) {
    if (!counts(node)) continue;
    network_sum += trust_[node] * values[node];
    network_weight += trust_[node];
    ++network_count;
  }
  std::vector<double> means(trust_.size(), kNoValue);
  for (size_t node = 0; node < trust_.size(); ++node) {
    const bool counted = counts(node);
    if (network_count == (counted ? 1 : 0)) continue;
    double total = kNetworkWeight;
    double sum = kNetworkWeight * (network_sum - (counted ? trust_[node] * values[node] : 0)) /
                 (network_weight - (counted ? trust_[node] : 0));
    for (const auto& [other, weight] : neighbours_[node]) {
      if (std::isnan(values[other])) continue;
      sum += weight * values[other];
      total += weight;
    }
    means[node] = sum / total;
  }
  return means;
}

}  // namespace stdgmrf
