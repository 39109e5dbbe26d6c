#include "core/graph/cache_order.h"

#include <cmath>
#include <deque>
#include <numeric>

namespace stdgmrf {
namespace {

// Up to here a product's input stays in the first-level cache in any order.
constexpr int kMostNodesLeftAlone = 200;
// With their neighbours, about as many as that cache holds of a tile's steps.
constexpr size_t kClusterNodes = 32;

// Breadth-first searches grow the clusters, each from the oldest node that an earlier one reached.
std::vector<int> ByClusters(const Pattern& pattern) {
  std::vector<int> order;
  std::vector<bool> taken(pattern.rows());
  std::deque<int> seeds;
  const auto grow = [&](int seed) {
    const size_t begin = order.size();
    taken[order.emplace_back(seed)] = true;
    for (size_t next = begin; next < order.size(); ++next) {
      for (int e = pattern.row_begin[order[next]]; e < pattern.row_begin[order[next] + 1]; ++e) {
        const int other = pattern.column[e];
        if (taken[other]) continue;
        taken[other] = order.size() - begin < kClusterNodes;
        taken[other] ? order.push_back(other) : seeds.push_back(other);
      }
    }
  };
  for (int node = 0; node < pattern.rows(); ++node) {
    for (seeds.push_back(node); !seeds.empty(); seeds.pop_front()) {
      if (!taken[seeds.front()]) grow(seeds.front());
    }
  }
  return order;
}

// The mean over the entries of log2(1 + the distance between the two nodes' places).
double Scatter(const Pattern& pattern, const std::vector<int>& place) {
  double sum = 0;
  pattern.ForEachEdge([&](int row, int e) {
    sum += std::log2(1 + std::abs(place[row] - place[pattern.column[e]]));
  });
  return sum / pattern.entries();
}

}  // namespace

std::vector<int> CacheOrder(const Pattern& pattern) {
  if (pattern.rows() <= kMostNodesLeftAlone) return {};
  std::vector<int> order = ByClusters(pattern);
  std::vector<int> place(order.size());
  std::iota(place.begin(), place.end(), 0);
  const double given = Scatter(pattern, place);
  for (int position = 0; position < pattern.rows(); ++position) place[order[position]] = position;
  if (Scatter(pattern, place) > given - 1) order.clear();
  return order;
}

}  // namespace stdgmrf
