#include "core/graph/pattern.h"

#include <algorithm>

namespace stdgmrf {

int Pattern::Find(int row, int neighbour) const {
  if (row == neighbour) return Diagonal(row);
  const auto first = column.begin();
  return static_cast<int>(
      std::lower_bound(first + row_begin[row] + 1, first + row_begin[row + 1], neighbour) - first);
}

Pattern GraphPattern(int nodes, const std::vector<NodePair>& pairs) {
  std::vector<std::vector<int>> neighbours(nodes);
  for (const auto& [a, b] : pairs) {
    if (a == b) continue;
    neighbours[a].push_back(b);
    neighbours[b].push_back(a);
  }
  Pattern pattern;
  for (int node = 0; node < nodes; ++node) {
    std::vector<int>& columns = neighbours[node];
    std::sort(columns.begin(), columns.end());
    pattern.column.push_back(node);
    pattern.column.insert(pattern.column.end(), columns.begin(),
                          std::unique(columns.begin(), columns.end()));
    pattern.row_begin.push_back(pattern.entries());
  }
  for (int node = 0; node < nodes; ++node) {
    for (int e = pattern.row_begin[node]; e < pattern.row_begin[node + 1]; ++e) {
      pattern.mirror.push_back(pattern.Find(pattern.column[e], node));
    }
  }
  return pattern;
}

std::vector<int> ColourAtDistance(const Pattern& pattern, int hops) {
  const int nodes = pattern.rows();
  std::vector<int> colour(nodes, -1);
  // Stamped with the node being coloured, which saves clearing them.
  std::vector<int> reached_by(nodes, -1);
  std::vector<int> barred_for(nodes + 1, -1);
  std::vector<int> ball;
  for (int node = 0; node < nodes; ++node) {
    ball.assign(1, node);
    reached_by[node] = node;
    size_t next = 0;
    for (int hop = 0; hop < hops; ++hop) {
      for (const size_t end = ball.size(); next < end; ++next) {
        const int from = ball[next];
        for (int e = pattern.row_begin[from]; e < pattern.row_begin[from + 1]; ++e) {
          const int to = pattern.column[e];
          if (std::exchange(reached_by[to], node) == node) continue;
          ball.push_back(to);
          if (colour[to] >= 0) barred_for[colour[to]] = node;
        }
      }
    }
    colour[node] = 0;
    while (barred_for[colour[node]] == node) ++colour[node];
  }
  return colour;
}

}  // namespace stdgmrf
