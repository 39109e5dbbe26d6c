#include "core/stats/hold_out.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace stdgmrf {
namespace {

// Shares of the visible readings.
constexpr double kLeastHidden = 0.08;
constexpr double kMostHidden = 0.16;
// A sensor that is new, or reports every other step, could otherwise lose all of its readings.
constexpr double kMostHiddenOfOneSensor = 0.5;
constexpr int kLongestOutage = 24;
// Too many moved gaps are thinned in runs of this many steps, which keeps most of them whole.
constexpr int kThinningSteps = 48;

// The median distance from one reading to the next, where there is a gap between them.
int UsualInterval(const CellMask& visible, int node) {
  std::vector<int> intervals;
  for (int step = 0, last = -1; step <= visible.steps; ++step) {
    if (step < visible.steps && !visible.At(step, node)) continue;
    if (step - last > 1) intervals.push_back(step - last);
    last = step;
  }
  std::ranges::sort(intervals);
  return intervals.empty() ? 1 : intervals[intervals.size() / 2];
}

}  // namespace

CellMask& CellMask::Set(int begin, int end, std::span<const int> some, bool flag) {
  for (int step = begin; step < end; ++step) {
    for (const int sensor : some) cells[Index(step, sensor)] = flag;
  }
  return *this;
}

CellMask CellMask::Stretch(int begin, int count) const {
  const auto first = cells.begin() + static_cast<int64_t>(Index(begin, 0));
  return {count, sensors, {first, first + static_cast<int64_t>(Index(count, 0))}};
}

std::vector<int> EveryNth(int first, int end, int stride) {
  std::vector<int> numbers;
  for (int number = first; number < end; number += stride) numbers.push_back(number);
  return numbers;
}

CellMask ChooseHeldOutCells(const CellMask& visible, int nodes, uint32_t fold) {
  const int steps = visible.steps;
  // An irrational share of the span, so that gaps which recur do not land on each other.
  const int shift = static_cast<int>(std::fmod(0.381966 * (fold + 1.0), 1) * steps);
  const auto under_gap = [&](int step, int node) {
    return visible.At(step, node) && !visible.At((step + shift) % steps, node);
  };
  std::vector<double> readings(nodes);
  std::vector<double> under_gaps(nodes);
  for (int step = 0; step < steps; ++step) {
    for (int node = 0; node < nodes; ++node) {
      readings[node] += visible.At(step, node) ? 1 : 0;
      under_gaps[node] += under_gap(step, node) ? 1 : 0;
    }
  }
  const double total = std::accumulate(readings.begin(), readings.end(), 0.0);
  const double moved = std::accumulate(under_gaps.begin(), under_gaps.end(), 0.0);
  CellMask hide = CellMask::None(steps, visible.sensors);
  double hidden = 0;
  const auto hide_cell = [&](int step, int node) {
    if (!visible.At(step, node) || hide.At(step, node)) return;
    hide.cells[hide.Index(step, node)] = true;
    ++hidden;
  };
  const double usual_share = std::min(1.0, kMostHidden * total / std::max(moved, 1.0));
  const int longest_run = std::clamp(steps / 16, 1, kThinningSteps);
  for (int node = 0; node < nodes; ++node) {
    const double share = std::min(
        usual_share, kMostHiddenOfOneSensor * readings[node] / std::max(under_gaps[node], 1.0));
    // Runs that are nearly all hidden would give it long gaps, where its real ones may be short.
    const int run = under_gaps[node] > kMostHiddenOfOneSensor * readings[node]
                        ? std::min(UsualInterval(visible, node), longest_run)
                        : longest_run;
    for (int step = 0; step < steps; ++step) {
      const int index = step / run;
      if (std::floor((index + 1) * share) == std::floor(index * share)) continue;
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
