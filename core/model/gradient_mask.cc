#include "core/model/gradient_mask.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace stdgmrf {
namespace {

// In steps. A short history has lower limits: a quarter and an eighth of its length.
constexpr int64_t kLongestGap = 48;
constexpr int64_t kFewestReadings = 24;
constexpr double kMostly = 0.3;                  // Of the steps.
constexpr int kMostRuns = ColumnSum::kMostRuns;  // Each costs a pass over the parameters.

// [node][step]. A node counts as read if a sum that it is part of was.
std::vector<std::vector<bool>> ReadSteps(const Network& network, const Inputs& inputs) {
  std::vector<std::vector<bool>> read(network.nodes(), std::vector<bool>(inputs.steps));
  const Pattern& sums = network.composite_rows().pattern;
  for (int step = 0; step < inputs.steps; ++step) {
    for (int node = 0; node < network.nodes(); ++node)
      read[node][step] = inputs.At(step, node).present();
    for (int row = 0; row < sums.rows(); ++row) {
      if (!inputs.At(step, network.nodes() + row).present()) continue;
      for (int e = sums.row_begin[row]; e < sums.row_begin[row + 1]; ++e)
        read[sums.column[e]][step] = true;
    }
  }
  return read;
}

// The steps that were read, and the short gaps between them.
std::vector<bool> PresentSteps(std::vector<bool> read) {
  const int64_t steps = std::ssize(read);
  if (std::count(read.begin(), read.end(), true) < std::min(kFewestReadings, steps / 8))
    return std::vector<bool>(steps);
  for (auto gap = read.begin(); gap != read.end();) {
    gap = std::find(gap, read.end(), false);
    const auto end = std::find(gap, read.end(), true);
    if (end - gap <= std::min(kLongestGap, steps / 4)) std::fill(gap, end, true);
    gap = end;
  }
  return read;
}

}  // namespace

std::vector<bool> MostlyReadNodes(const Network& network, const Inputs& history) {
  std::vector<bool> mostly;
  for (const std::vector<bool>& read : ReadSteps(network, history))
    mostly.push_back(static_cast<double>(std::count(read.begin(), read.end(), true)) >
                     kMostly * history.steps);
  return mostly;
}

std::vector<GradientMask> MakeGradientMasks(const Network& network, std::span<const Inputs> strands,
                                            const std::vector<bool>& mostly_read) {
  const int steps = strands[0].steps;
  std::vector<std::vector<std::vector<bool>>> by_strand;  // [strand][node][step]
  for (const Inputs& strand : strands) {
    std::vector<std::vector<bool>>& by_node = by_strand.emplace_back(ReadSteps(network, strand));
    for (size_t node = 0; node < by_node.size(); ++node) {
      by_node[node] = mostly_read[node] ? std::vector<bool>(steps, true)
                                        : PresentSteps(std::move(by_node[node]));
    }
  }
  if (std::ranges::count(by_strand, by_strand[0]) == std::ssize(by_strand)) by_strand.resize(1);
  const int most_runs = kMostRuns / static_cast<int>(by_strand.size());
  const int length = kStepsPerTile * DivideRoundingUp(steps, most_runs * kStepsPerTile);
  std::vector<GradientMask> runs;
  for (int begin = 0; begin < steps; begin += length) {
    GradientMask run = {{begin, std::min(begin + length, steps)}, {}};
    for (const std::vector<std::vector<bool>>& by_node : by_strand) {
      std::vector<bool>& present = run.present.emplace_back();
      for (const std::vector<bool>& read : by_node) {
        present.push_back(
            std::all_of(read.begin() + begin, read.begin() + run.steps.end, std::identity()));
      }
    }
    if (!runs.empty() && runs.back().present == run.present) {
      runs.back().steps.end = run.steps.end;
    } else {
      runs.push_back(std::move(run));
    }
  }
  return runs;
}

}  // namespace stdgmrf
