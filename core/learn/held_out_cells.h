// Chooses readings to hide, so that restoring them resembles the job of filling the real gaps.

#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/data/readings.h"

namespace stdgmrf {

// A [step][sensor] table of flags.
struct CellMask {
  CellMask Stretch(int begin, int count) const {
    const auto first = cells.begin() + static_cast<int64_t>(Index(begin, 0));
    return {count, sensors, {first, first + static_cast<int64_t>(Index(count, 0))}};
  }

  int steps = 0;
  int sensors = 0;
  std::vector<bool> cells;

  size_t Index(int step, int sensor) const { return static_cast<size_t>(step) * sensors + sensor; }
  size_t Count() const { return std::ranges::count(cells, true); }
  bool At(int step, int sensor) const { return cells[Index(step, sensor)]; }
};

// The cells that have a reading, in the last `count` steps.
CellMask ReadCells(const Readings& readings, int count);

// Between 8% and about 16% of the nodes' visible cells. The blocks are the table's own gaps, moved
// to other times, so that they are as long and as wide as those to be filled. Outages of single
// sensors make up for a table that has few. Each `fold` moves the gaps by another amount.
CellMask ChooseHeldOutCells(const CellMask& visible, int nodes, uint32_t fold);

}  // namespace stdgmrf
