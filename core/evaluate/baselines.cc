#include "core/evaluate/baselines.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stdgmrf {
namespace {

// Weighing every other sensor of a large network would take longer than the model does, so a step
// weighs about this many pairs at most.
constexpr int kMostWeighedPairs = 4'000'000;

double FirstKnown(std::initializer_list<double> values) {
  return *std::ranges::find_if_not(values, [](double value) { return std::isnan(value); });
}

}  // namespace

Baselines::Baselines(const Network& network, const Readings& readings)
    : graph_(network.spatial()),
      readings_(readings),
      read_steps_(network.nodes()),
      moments_(network.nodes()),
      peers_(graph_) {
  const Positions& positions = graph_.positions;
  for (const Point point : positions.points) points_.push_back(positions.InSpace(point));
  double count = 0;
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < network.nodes(); ++node) {
      const double value = readings.value[readings.Index(step, node)];
      if (std::isnan(value)) continue;
      read_steps_[node].push_back(step);
      moments_[node].Add(value);
      mean_ += (value - mean_) / ++count;
    }
  }
}

double Baselines::InTime(int step, int node) const {
  const std::vector<int>& steps = read_steps_[node];
  if (steps.empty()) return kNoValue;
  const auto next = std::ranges::lower_bound(steps, step);
  const int after = next == steps.end() ? steps.back() : *next;
  const int before = next == steps.begin() ? after : *(next - 1);
  const double share = after == before ? 0 : static_cast<double>(step - before) / (after - before);
  return std::lerp(readings_.value[readings_.Index(before, node)],
                   readings_.value[readings_.Index(after, node)], share);
}

double Baselines::InSpace(int step, int node) const {
  double sum = 0;
  double total = 0;
  const auto add = [&](int other, double weight) {
    const double value = readings_.value[readings_.Index(step, other)];
    if (other == node || std::isnan(value)) return;
    sum += weight * value;
    total += weight;
  };
  const int most = std::max(kMostWeighedPairs / graph_.nodes(), kMostPeers);
  for (const int other :
       points_.empty() ? std::vector<int>() : NodesAround(graph_.pattern, node, most)) {
    add(other, 1 / std::max(points_[node].SquaredDistance(points_[other]), 1e-100));
  }
  for (int e = graph_.pattern.row_begin[node];
       points_.empty() && e < graph_.pattern.row_begin[node + 1]; ++e) {
    add(graph_.pattern.column[e], graph_.weight[e] * graph_.weight[e]);
  }
  return total > 0 ? sum / total : kNoValue;
}

double Baselines::Linear(int step, int node) const {
  const double in_time = InTime(step, node);
  return std::isnan(in_time) ? FirstKnown({InSpace(step, node), mean_}) : in_time;
}

double Baselines::InverseDistance(int step, int node) const {
  return FirstKnown({InSpace(step, node), InTime(step, node), mean_});
}

double Baselines::Neighbours(int step, int node) {
  if (std::exchange(peers_step_, step) != step) {
    std::vector<double> values(moments_.size(), kNoValue);
    for (int other = 0; other < std::ssize(values); ++other) {
      const PairedMoments& moments = moments_[other];
      if (moments.XSd() > 0)
        values[other] =
            (readings_.value[readings_.Index(step, other)] - moments.x_mean) / moments.XSd();
    }
    peer_means_ = peers_.Means(values);
  }
  const PairedMoments& moments = moments_[node];
  if (moments.count == 0) return InverseDistance(step, node);
  return FirstKnown({moments.x_mean + moments.XSd() * peer_means_[node], InTime(step, node)});
}

}  // namespace stdgmrf
