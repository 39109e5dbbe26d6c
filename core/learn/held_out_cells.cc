#include "core/learn/held_out_cells.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace stdgmrf {
namespace {

// Shares of the visible readings.
constexpr double kLeastHidden = 0.08;
constexpr double kMostHidden = 0.16;
constexpr int kLongestOutage = 24;
// Too many moved gaps are thinned in runs of this many steps, which keeps most of them whole.
constexpr int kThinningSteps = 48;

}  // namespace

CellMask ChooseHeldOutCells(const CellMask& visible, int nodes, uint32_t fold) {
  const int steps = visible.steps;
  // An irrational share of the span, so that gaps which recur do not land on each other.
  const int shift = static_cast<int>(std::fmod(0.381966 * (fold + 1.0), 1) * steps);
  const auto under_gap = [&](int step, int node) {
    return visible.At(step, node) && !visible.At((step + shift) % steps, node);
  };
  double total = 0;
  double under_gaps = 0;
  for (int step = 0; step < steps; ++step) {
    for (int node = 0; node < nodes; ++node) {
      total += visible.At(step, node) ? 1 : 0;
      under_gaps += under_gap(step, node) ? 1 : 0;
    }
  }
  CellMask hide = {steps, visible.sensors, std::vector<bool>(visible.cells.size())};
  double hidden = 0;
  const auto hide_cell = [&](int step, int node) {
    if (!visible.At(step, node) || hide.At(step, node)) return;
    hide.cells[hide.Index(step, node)] = true;
    ++hidden;
  };
  const double share = std::min(1.0, kMostHidden * total / std::max(under_gaps, 1.0));
  const int run = std::clamp(steps / 16, 1, kThinningSteps);
  for (int step = 0; step < steps; ++step) {
    const int index = step / run;
    if (std::floor((index + 1) * share) == std::floor(index * share)) continue;
    for (int node = 0; node < nodes; ++node) {
      if (under_gap(step, node)) hide_cell(step, node);
    }
  }
  std::mt19937 random(fold);
  const int longest = std::clamp(steps / 8, 1, kLongestOutage);
  while (hidden < kLeastHidden * total) {
    const int node = static_cast<int>(random() % nodes);
    const int first = static_cast<int>(random() % steps);
    const int end = std::min(steps, first + 1 + static_cast<int>(random() % longest));
    for (int step = first; step < end; ++step) hide_cell(step, node);
  }
  return hide;
}

}  // namespace stdgmrf
