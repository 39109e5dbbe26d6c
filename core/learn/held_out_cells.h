// Chooses readings to hide, so that restoring them resembles the job of filling the real gaps.

#pragma once

#include <cstdint>
#include <vector>

namespace stdgmrf {

// A [step][sensor] table of flags.
struct CellMask {
  int steps = 0;
  int sensors = 0;
  std::vector<bool> cells;

  size_t Index(int step, int sensor) const { return static_cast<size_t>(step) * sensors + sensor; }
  bool At(int step, int sensor) const { return cells[Index(step, sensor)]; }
};

// Between 8% and about 16% of the nodes' visible cells. The blocks are the table's own gaps, moved
// to other times, so that they are as long and as wide as those to be filled. Outages of single
// sensors make up for a table that has few. Each `fold` moves the gaps by another amount.
CellMask ChooseHeldOutCells(const CellMask& visible, int nodes, uint32_t fold);

}  // namespace stdgmrf
