// Fills gaps without a model, for comparison: by a straight line in time, or by the mean of the
// other sensors with weights of 1 / distance².

#pragma once

#include <vector>

#include "core/data/readings.h"
#include "core/graph/network.h"

namespace stdgmrf {

// Its arguments must outlive it. Where a rule has nothing to go on, it falls back on the other, and
// then on the mean of all readings.
class Baselines {
 public:
  Baselines(const Network& network, const Readings& readings);

  double Linear(int step, int node) const;
  double InverseDistance(int step, int node) const;

 private:
  // kNoValue if there is nothing to go on.
  double InTime(int step, int node) const;
  double InSpace(int step, int node) const;

  const Graph& graph_;
  const Readings& readings_;
  std::vector<Chord> points_;                 // Empty if only neighbours count.
  std::vector<std::vector<int>> read_steps_;  // By node.
  double mean_ = 0;
};

}  // namespace stdgmrf
