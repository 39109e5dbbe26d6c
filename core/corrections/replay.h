// A record as it stood at an earlier time, to see what the live edge and a forecast would have
// said. Training calibrates on such replays, and evaluation scores them.

#pragma once

#include <algorithm>
#include <vector>

#include "core/data/readings.h"

namespace stdgmrf {

// The steps count from the first of the record.
struct Replay {
  static constexpr int kSilentShare = 5;

  // One node in kSilentShare.
  std::vector<int> SilentNodes(int nodes) const {
    return EveryNth(first_silent, nodes, kSilentShare);
  }

  // The readings that had arrived. Their steps count from `first`, and go on to the horizon.
  Readings Known(const Readings& record, int nodes) const {
    const int arrived = end - first;
    return Without(CellMask::None(arrived + horizon, record.sensors)
                       .Set(arrived, arrived + horizon, EveryNth(0, record.sensors))
                       .Set(arrived - silent_steps, arrived, SilentNodes(nodes)),
                   record.Stretch(first, arrived + horizon));
  }

  int first = 0;  // The first step that is solved.
  int end = 0;    // No reading has arrived from this step on.
  int horizon = 0;
  // The silent nodes start with this one, and have sent nothing in this many last steps.
  int first_silent = 0;
  int silent_steps = 0;
};

// Moments at which some nodes are silent, spread over a record so that no two silences overlap.
// None for a very short record, or a lone node.
std::vector<Replay> Silences(int steps, int nodes);

}  // namespace stdgmrf
