// Fills gaps without a model, for comparison: by a straight line in time, by the mean of the
// other sensors with weights of 1 / distance², or by how unusual the neighbours' readings are.

#pragma once

#include <vector>

#include "core/data/peers.h"
#include "core/data/readings.h"
#include "core/graph/network.h"
#include "core/stats/moments.h"

namespace stdgmrf {

// Its arguments must outlive it. Where a rule has nothing to go on, it falls back on the other, and
// then on the mean of all readings.
class Baselines {
 public:
  Baselines(const Network& network, const Readings& readings);

  double Linear(int step, int node) const;
  double InverseDistance(int step, int node) const;
  // The node's mean, plus its sd times its peers' standardised readings. Quickest in order of time.
  double Neighbours(int step, int node);

 private:
  // kNoValue if there is nothing to go on.
  double InTime(int step, int node) const;
  double InSpace(int step, int node) const;

  const Graph& graph_;
  const Readings& readings_;
  std::vector<Chord> points_;                 // Empty without positions.
  std::vector<std::vector<int>> read_steps_;  // By node.
  double mean_ = 0;
  std::vector<PairedMoments> moments_;  // By node.
  Peers peers_;
  int peers_step_ = -1;
  std::vector<double> peer_means_;  // In that step.
};

}  // namespace stdgmrf
