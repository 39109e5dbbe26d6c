// Finds the jobs at which a device beats the CPU.
//
// A device takes a fixed time to launch an iteration, and then less for each cell. Timing a small
// and a large problem gives that line, and the CPU's time is taken to be in proportion to the
// cells.

#pragma once

#include <cstdint>
#include <optional>

#include "core/backend/backend.h"

namespace stdgmrf {

struct IterationTime {
  int64_t cells = 0;
  double seconds = 0;
};

// Of an iteration, in seconds.
struct IterationCosts {
  static IterationCosts From(IterationTime device_small, IterationTime device_large,
                             IterationTime cpu_large);

  // Whether the device is clearly quicker, where each works on so many cells.
  bool DeviceWins(int64_t cpu_cells, int64_t device_cells) const;
  // Where both work on the same. Empty if the device never wins.
  std::optional<int64_t> BreakEvenCells() const;

  double device_fixed = 0;
  double device_per_cell = 0;
  double cpu_per_cell = 0;
};

// Takes a fraction of a second. It means nothing if the device has failed.
IterationCosts Calibrate(Backend& device, Backend& cpu);

}  // namespace stdgmrf
