// Chooses readings to hide, so that restoring them resembles the question that will be asked.
//
//   gaps       the table's own gaps, moved to other times   ChooseHeldOutCells
//   live       some sensors' last steps                     CellMask::Set
//   forecast   every sensor's last steps                    the same
//   places     all the steps of some sensors                the same
//
// Selection, calibration, the corrections and evaluation all hide readings through such a mask.

#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace stdgmrf {

// A [step][sensor] table of flags.
struct CellMask {
  static CellMask None(int steps, int sensors) {
    return {steps, sensors, std::vector<bool>(static_cast<size_t>(steps) * sensors)};
  }

  size_t Index(int step, int sensor) const { return static_cast<size_t>(step) * sensors + sensor; }
  size_t Count() const { return std::ranges::count(cells, true); }
  bool At(int step, int sensor) const { return cells[Index(step, sensor)]; }

  // Of these sensors, in the steps from `begin` up to `end`.
  CellMask& Set(int begin, int end, std::span<const int> some, bool flag = true);
  CellMask Stretch(int begin, int count) const;

  int steps = 0;
  int sensors = 0;
  std::vector<bool> cells;
};

// The numbers from `first` up to `end`, `stride` apart.
std::vector<int> EveryNth(int first, int end, int stride = 1);

// Between 8% and about 16% of the nodes' visible cells. The blocks are the table's own gaps, moved
// to other times, so that they are as long and as wide as those to be filled. Outages of single
// sensors make up for a table that has few. Each `fold` moves the gaps by another amount.
CellMask ChooseHeldOutCells(const CellMask& visible, int nodes, uint32_t fold);

}  // namespace stdgmrf
