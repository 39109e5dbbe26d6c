#include "core/data/covariate_gaps.h"

#include <cmath>
#include <span>

#include "base/check.h"

namespace stdgmrf {
namespace {

constexpr int kLongestBridge = 6;

void BridgeInTime(std::vector<double>& table, size_t nodes, int longest, bool hold_ends) {
  const int steps = static_cast<int>(table.size() / nodes);
  for (size_t node = 0; node < nodes; ++node) {
    const auto at = [&](int step) -> double& { return table[step * nodes + node]; };
    int last = -1;
    for (int step = 0; step < steps; ++step) {
      if (std::isnan(at(step))) continue;
      if (last < 0 ? hold_ends : step - last - 1 <= longest) {
        const double from = at(last < 0 ? step : last);
        for (int gap = last + 1; gap < step; ++gap) {
          at(gap) = std::lerp(from, at(step), static_cast<double>(gap - last) / (step - last));
        }
      }
      last = step;
    }
    for (int gap = last + 1; hold_ends && last >= 0 && gap < steps; ++gap) at(gap) = at(last);
  }
}

void FillFromOtherNodes(const Graph& graph, std::span<double> step) {
  const std::vector<double> known(step.begin(), step.end());
  double total = 0;
  int count = 0;
  for (const double value : known) {
    if (std::isnan(value)) continue;
    total += value;
    ++count;
  }
  if (count == 0) return;
  const Pattern& pattern = graph.pattern;
  for (int node = 0; node < graph.nodes(); ++node) {
    if (!std::isnan(known[node])) continue;
    double sum = 0;
    double weight = 0;
    for (int e = pattern.row_begin[node] + 1; e < pattern.row_begin[node + 1]; ++e) {
      if (std::isnan(known[pattern.column[e]])) continue;
      sum += graph.weight[e] * known[pattern.column[e]];
      weight += graph.weight[e];
    }
    step[node] = weight > 0 ? sum / weight : total / count;
  }
}

}  // namespace

std::vector<double> FillCovariateGaps(const Graph& graph, const std::vector<double>& series,
                                      int sensors) {
  STDGMRF_CHECK(sensors >= graph.nodes() && series.size() % sensors == 0);
  std::vector<double> table;
  for (auto row = series.begin(); row != series.end(); row += sensors) {
    table.insert(table.end(), row, row + graph.nodes());
  }
  const size_t nodes = graph.nodes();
  BridgeInTime(table, nodes, kLongestBridge, /*hold_ends=*/false);
  for (size_t first = 0; first < table.size(); first += nodes) {
    FillFromOtherNodes(graph, std::span(table).subspan(first, nodes));
  }
  BridgeInTime(table, nodes, static_cast<int>(table.size() / nodes), /*hold_ends=*/true);
  return table;
}

}  // namespace stdgmrf
