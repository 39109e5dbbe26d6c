#include "core/data/peers.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/check.h"
#include "core/data/readings.h"

namespace stdgmrf {
namespace {

constexpr size_t kMostPeers = 8;
constexpr double kNetworkWeight = 0.01;  // ε, where the strongest edge has a weight of 1.

}  // namespace

Peers::Peers(const Graph& graph, std::vector<double> trust)
    : trust_(std::move(trust)), neighbours_(graph.nodes()) {
  STDGMRF_CHECK(trust_.size() == neighbours_.size());
  graph.pattern.ForEachEdge([&](int row, int e) {
    const int other = graph.pattern.column[e];
    const double weight = graph.weight[e] * graph.weight[e] * trust_[other];
    if (weight > 0) neighbours_[row].emplace_back(weight, other);
  });
  for (auto& own : neighbours_) {
    std::ranges::sort(own, std::greater());
    own.resize(std::min(own.size(), kMostPeers));
    const double strongest = own.empty() ? 1 : own[0].first;
    for (auto& [weight, node] : own) weight /= strongest;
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
    const bool own = counts(node);
    if (network_count == (own ? 1 : 0)) continue;
    double total = kNetworkWeight;
    double sum = kNetworkWeight * (network_sum - (own ? trust_[node] * values[node] : 0)) /
                 (network_weight - (own ? trust_[node] : 0));
    for (const auto& [weight, other] : neighbours_[node]) {
      if (std::isnan(values[other])) continue;
      sum += weight * values[other];
      total += weight;
    }
    means[node] = sum / total;
  }
  return means;
}

}  // namespace stdgmrf
