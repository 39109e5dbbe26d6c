#include "core/model/unread_sensors.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

std::vector<bool> ReadMask(const Network& network, const std::vector<int>& unread) {
  std::vector<bool> read(network.sensors(), true);
  for (const int sensor : unread) read[sensor] = false;
  return read;
}

// The shared value, which is an offset of zero, counts as one more neighbour.
double NeighboursMean(const Graph& graph, const std::vector<bool>& read, int node,
                      std::span<const double> offsets) {
  double sum = 0;
  double weight = 1;
  for (int e = graph.pattern.row_begin[node] + 1; e < graph.pattern.row_begin[node + 1]; ++e) {
    const int neighbour = graph.pattern.column[e];
    if (!read[neighbour]) continue;
    const double closeness = graph.weight[e] * graph.weight[e];
    sum += closeness * offsets[neighbour];
    weight += closeness;
  }
  return sum / weight;
}

}  // namespace

std::vector<int> UnreadSensors(const Network& network, const Readings& readings) {
  std::vector<bool> read(network.sensors());
  for (int step = 0; step < readings.steps; ++step) {
    for (int sensor = 0; sensor < readings.sensors; ++sensor) {
      if (!std::isnan(readings.value[readings.Index(step, sensor)])) read[sensor] = true;
    }
  }
  const Pattern& sums = network.composite_rows().pattern;
  for (int row = 0; row < sums.rows(); ++row) {
    if (!read[network.nodes() + row]) continue;
    for (int e = sums.row_begin[row]; e < sums.row_begin[row + 1]; ++e) read[sums.column[e]] = true;
  }
  std::vector<int> unread;
  for (int sensor = 0; sensor < network.sensors(); ++sensor) {
    if (!read[sensor]) unread.push_back(sensor);
  }
  return unread;
}

std::vector<bool> FrozenParameters(const Architecture& architecture,
                                   const std::vector<int>& unread) {
  const std::vector<bool> read = ReadMask(architecture.network(), unread);
  bool any_pair = false;
  for (const Graph* graph :
       {&architecture.network().spatial(), &architecture.network().temporal()}) {
    graph->pattern.ForEachEdge([&](int row, int e) {
      any_pair = any_pair || (read[row] && read[graph->pattern.column[e]]);
    });
  }
  std::vector<bool> frozen;
  for (const ParameterBlock& block : architecture.layout().blocks()) {
    for (size_t i = 0; i < block.initial.size(); ++i) {
      bool known = any_pair || !block.couples;
      if (!block.owners.empty()) {
        const auto [first, second] = block.owners[i % block.owners.size()];
        known = known && read[first] && read[second];
      }
      frozen.push_back(!known);
    }
  }
  return frozen;
}

std::vector<double> BorrowTrends(const Architecture& architecture, const std::vector<int>& unread,
                                 std::span<double> parameters) {
  const Network& network = architecture.network();
  const SharedAndOwn& trend = architecture.trend();
  std::vector<double> variances(network.nodes());
  if (unread.empty() || trend.columns() == 0) return variances;
  const std::vector<bool> read = ReadMask(network, unread);
  for (int column = 0; column < trend.columns(); ++column) {
    const std::span<double> offsets = trend.Offsets(column, parameters);
    for (int node = 0; node < network.nodes(); ++node) {
      if (!read[node]) offsets[node] = NeighboursMean(network.spatial(), read, node, offsets);
    }
  }
  // One miss of half an sd stands in where few levels are known.
  double squares = 0.25;
  double count = 1;
  const std::span<const double> levels = trend.Offsets(0, parameters);
  for (int node = 0; node < network.nodes(); ++node) {
    if (!read[node]) continue;
    squares += std::pow(levels[node] - NeighboursMean(network.spatial(), read, node, levels), 2);
    ++count;
  }
  for (int node = 0; node < network.nodes(); ++node)
    variances[node] = read[node] ? 0 : squares / count;
  return variances;
}

}  // namespace stdgmrf
