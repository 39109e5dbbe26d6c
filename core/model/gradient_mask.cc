#include "core/model/gradient_mask.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace stdgmrf {
namespace {

// In steps. A short history has lower limits: a quarter and an eighth of its length.
constexpr int64_t kLongestGap = 48;
constexpr int64_t kFewestReadings = 24;
constexpr double kMostly = 0.3;  // Of the steps.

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

Presence::Presence(Backend& backend, int nodes, int strands, const std::vector<float>& flags) {
  if (std::ranges::count(flags, 0) == 0) return;
  by_tile = Table<float>(backend, static_cast<int>(flags.size()) / (nodes * strands), flags);
  std::vector<float> sums(nodes);
  for (size_t i = 0; i < flags.size(); ++i) sums[i / strands % nodes] += flags[i];
  by_node = Buffer<float>(backend, sums);
}

Presence FindPresence(Backend& backend, const Network& network, std::span<const Inputs> strands,
                      const std::vector<bool>& mostly_read) {
  if (std::ranges::count(mostly_read, false) == 0) return {};
  const int steps = strands[0].steps;
  const int tiles = DivideRoundingUp(steps, kStepsPerTile);
  const size_t nodes = network.nodes();
  std::vector<float> presence(tiles * nodes * strands.size(), 1);
  for (size_t strand = 0; strand < strands.size(); ++strand) {
    const std::vector<std::vector<bool>> read = ReadSteps(network, strands[strand]);
    for (size_t node = 0; node < nodes; ++node) {
      if (mostly_read[node]) continue;
      const std::vector<bool> present = PresentSteps(read[node]);
      for (int step = 0; step < steps; ++step) {
        if (!present[step])
          presence[(step / kStepsPerTile * nodes + node) * strands.size() + strand] = 0;
      }
    }
  }
  return {backend, network.nodes(), static_cast<int>(strands.size()), presence};
}

}  // namespace stdgmrf
