// The plain experts of each node, which work in the readings' own unit.
//
// One draws a line between the readings on either side, or holds the last one. Each of the others
// is a linear regression whose residual is kriged in time:
//
//   value(t) = Σ_j w_j term_j(t) + residual(t)
//
// They differ in their terms, and in what the weights are fitted to; see Expert. Each says how sure
// it is: the kriging's sd, times how rough its residual is nearby, for the time of day. A node's
// peers are the nodes whose changes together best explain its own, wherever they are.

#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/corrections/experts/gate.h"
#include "core/corrections/experts/series.h"
#include "core/corrections/experts/time_kriging.h"

namespace stdgmrf {

enum class Expert {
  kAlone,    // A constant, so the series itself is kriged.
  kUsual,    // Also the node's usual value, and its covariates.
  kLevels,   // Also its peers' departures from theirs, now and a step to each side.
  kChanges,  // The same, fitted to what each step adds to the last, which suits short gaps.
};

class Panel {
 public:
  struct Regression {
    std::vector<float> weights;     // Empty if the node has too few readings.
    std::vector<float> covariance;  // Of its residual, by lag.
    float roughness = 0;            // The residual's mean absolute change between two readings.
  };

  struct Node {
    std::vector<int> peers;
    std::vector<Regression> regressions;  // For each expert; or none, for a node without readings.
    float lowest = 0;                     // Of its readings.
    float highest = 0;
  };

  Panel() = default;
  // The first expert must be kAlone, whose covariance serves the line too.
  Panel(const PlainSeries& series, const Pattern& graph, std::span<const Expert> experts, int lags);

  bool Knows(int node) const {
    return node < std::ssize(nodes_) && !nodes_[node].regressions.empty();
  }
  const Node& operator[](int node) const { return nodes_[node]; }
  // Moves each autocorrelation this share of the way to the nodes' mean. Long lags need that.
  void PoolCovariances(double share);
  void Transfer(Archive& archive);

 private:
  std::vector<Node> nodes_;
};

// What is known around a step, as rows of a series.
struct Surroundings {
  int step = 0;
  // The ends of the line, of which there is at least one.
  std::optional<int> before;
  std::optional<int> after;
  // No row beyond these may be read.
  int earliest = 0;
  int latest = 0;
  Blocks blocks;
};

// Asks one node's experts about steps of a series. The arguments must outlive it.
class Consultation {
 public:
  Consultation(const Panel& panel, const PlainSeries& series, int node);

  // All but the model's own.
  Opinions At(const Surroundings& known) const;

 private:
  struct Member {
    Eigen::VectorXf regressed;
    TimeKriging kriging;
    // The sums of the residual's absolute changes between successive readings, before each row.
    std::vector<double> changes;
  };

  Gaussian Line(const Surroundings& known) const;
  double Roughness(size_t member, const Surroundings& known) const;

  const Panel::Node& fit_;
  const PlainSeries& series_;
  int node_;
  std::vector<std::optional<Member>> members_;
  std::vector<double> pairs_;  // Likewise of the spread at those changes.
};

}  // namespace stdgmrf
