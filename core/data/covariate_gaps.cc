#include "core/data/covariate_gaps.h"

#include <cmath>
#include <span>

#include "base/check.h"

namespace stdgmrf {
namespace {

constexpr int kLongestBridge = 6;

// `steps` gives the absolute step of each row of the table.
void BridgeInTime(const std::vector<int64_t>& steps, int64_t longest, bool hold_ends,
                  std::vector<double>& table) {
  const int rows = static_cast<int>(steps.size());
  const size_t nodes = table.size() / rows;
  for (size_t node = 0; node < nodes; ++node) {
    const auto at = [&](int row) -> double& { return table[row * nodes + node]; };
    int last = -1;
    for (int row = 0; row < rows; ++row) {
      if (std::isnan(at(row))) continue;
      for (int gap = 0; hold_ends && last < 0 && gap < row; ++gap) at(gap) = at(row);
      if (last >= 0 && steps[row] - steps[last] - 1 <= longest) {
        const auto length = static_cast<double>(steps[row] - steps[last]);
        for (int gap = last + 1; gap < row; ++gap)
          at(gap) =
              std::lerp(at(last), at(row), static_cast<double>(steps[gap] - steps[last]) / length);
      }
      last = row;
    }
    for (int gap = last + 1; hold_ends && last >= 0 && gap < rows; ++gap) at(gap) = at(last);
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

std::vector<double> FillCovariateGaps(const Graph& graph, const Readings& readings,
                                      const std::string& name) {
  STDGMRF_CHECK(readings.sensors >= graph.nodes() && readings.covariates.contains(name));
  const auto found = readings.covariate_ends.find(name);
  const CovariateEnds ends =
      found == readings.covariate_ends.end() ? CovariateEnds() : found->second;
  const size_t nodes = graph.nodes();
  std::vector<int64_t> steps;
  std::vector<double> table;
  const auto add_row = [&](int64_t step, const double* row) {
    steps.push_back(step);
    table.insert(table.end(), row, row + nodes);
  };
  if (ends.before) add_row(ends.before->step, ends.before->value.data());
  const std::vector<double>& series = readings.covariates.at(name);
  for (int step = 0; step < readings.steps; ++step)
    add_row(readings.first_step + step, &series[readings.Index(step, 0)]);
  if (ends.after) add_row(ends.after->step, ends.after->value.data());

  BridgeInTime(steps, kLongestBridge, /*hold_ends=*/false, table);
  for (size_t first = 0; first < table.size(); first += nodes) {
    FillFromOtherNodes(graph, std::span(table).subspan(first, nodes));
  }
  BridgeInTime(steps, steps.back() - steps.front(), /*hold_ends=*/true, table);
  if (ends.before) table.erase(table.begin(), table.begin() + graph.nodes());
  table.resize(nodes * readings.steps);
  return table;
}

}  // namespace stdgmrf
