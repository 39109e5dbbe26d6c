// Predicts a sensor from a few others in the same step, without a look at its own past.
//
// The posterior trusts a sensor's past, so it absorbs a lasting error within a few steps. This
// regression keeps seeing one. A sensor and its peers are taken as jointly Student's t, with mean
// μ and scale Σ. Given the p peers x that have a value,
//
//   mean = μ₀ + Σ₀ₓ Σₓₓ⁻¹ (x - μₓ)
//   sd²  = (Σ₀₀ - Σ₀ₓ Σₓₓ⁻¹ Σₓ₀) · max(1, (ν + d²) / (ν + p)),   d² = (x - μₓ)ᵀ Σₓₓ⁻¹ (x - μₓ)
//
// So the sd grows where the peers are extreme, or disagree among themselves. That is where rough
// weather, or a fault in one of the peers, would otherwise be blamed on this sensor.

#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "core/data/archive.h"
#include "core/graph/graph.h"
#include "core/stats/moments.h"

namespace stdgmrf {

// [node][step]. Standardised, and NaN where there is no value.
using NodeSeries = std::vector<std::vector<float>>;

struct PeerModel {
  // It is empty for a node with too few readings or peers to be judged.
  bool empty() const { return peers.empty(); }

  // The sd of the node itself, which is member 0, or of a peer.
  double Spread(size_t member) const { return std::sqrt(covariance[member * (mean.size() + 1)]); }
  // For each step. The mean is NaN where no peer has a value.
  std::vector<Gaussian> Predict(const NodeSeries& series) const;

  // `models` is how many nodes have one.
  void Transfer(Archive& archive, size_t models);

  std::vector<int> peers;
  // Of the node itself, and then of its peers.
  std::vector<double> mean;
  std::vector<double> covariance;
  // How far its residuals usually stay on one side for many steps, in their sd.
  double lasting_sd = 1;
};

// For each node, the others whose changes are most like its own. In a large network they are its
// closest neighbours in the graph.
std::vector<std::vector<int>> ChooseHealthPeers(const Graph& graph, const NodeSeries& series);

// By expectation maximisation, on the steps in which the node has one of these `values`.
PeerModel FitPeerModel(std::span<const float> values, const NodeSeries& series,
                       std::vector<int> peers);

}  // namespace stdgmrf
