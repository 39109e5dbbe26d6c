// The effect of site features, such as elevation, on a site without readings.
//
// It is the external drift of kriging. With Δ for how a site differs from its peers,
//
//   Δ value(t) = Σ_f slope_f(t) · Δ feature_f + residual
//
// Each step has its own slopes, by ridge regression over the well-read nodes, because a lapse rate
// turns over in an inversion and orographic rain falls only on wet days. Differences from the peers
// keep a trend across the region from passing for the effect of a feature. Training chooses each
// feature's ridge by leaving out one node at a time, and drops a feature that does not help.

#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/data/peers.h"
#include "core/model/estimates.h"

namespace stdgmrf {

struct DriftFit {
  struct Feature {
    std::string name;
    double ridge = 0;  // As a share of the feature's own sum of squares.
  };

  std::vector<Feature> features;  // Those in use.
};

// How a site's features differ from those of the nodes from which it is estimated.
struct FeatureOffset {
  // For each feature in use. One that the site lacks has a mean of zero, and the usual size as sd.
  std::vector<Gaussian> differences;
  // The variance that the doubt about the slopes adds, over that of the residual.
  double leverage = 0;
  bool extrapolates = false;  // Whether it lies beyond every well-read node in some feature.
};

// The network must outlive it.
class SiteDrift {
 public:
  // `sources` are the well-read nodes.
  SiteDrift(const Network& network, const DriftFit& fit, std::vector<int> sources);

  static DriftFit Fit(const Network& network, const Estimates& estimates,
                      const std::vector<int>& sources);

  // Sets the slopes, and lifts the floor of unread nodes that need it.
  void AddTo(std::span<const int> unread, Estimates& estimates) const;

  // `features` are in the network's order, with NaN for one that is not known; or empty, for none.
  FeatureOffset Offset(std::span<const double> features, std::span<const int> nodes,
                       std::span<const double> weights) const;
  FeatureOffset OffsetFromPeers(int node) const;

 private:
  struct Feature {
    size_t index;                     // Among the network's.
    std::vector<double> values;       // For each node. One that lacks it takes its peers' mean.
    std::vector<double> peer_values;  // Likewise.
    double usual_difference;          // The RMS over the sources.
    double low;
    double high;
  };

  // `expected` has a value for each feature in use.
  FeatureOffset OffsetFrom(std::span<const double> features,
                           std::span<const double> expected) const;
  // Δ value for each source.
  std::vector<double> Differences(const Estimates& estimates, int step) const;

  const Network& network_;
  std::vector<int> sources_;
  Peers peers_;
  std::vector<Feature> features_;
  std::vector<double> covariance_;  // [feature][feature]: that of the slopes, over the residual's.
  std::vector<double> projection_;  // [source][feature]: from Δ value to the slopes.
};

// Moves a standardised value on the scale of `into` by the offset's effect at this step. The sd is
// that which the lacking features add.
Gaussian Drifted(const Estimates& estimates, int step, const FeatureOffset& offset,
                 const ValueTransform& into, double value);

}  // namespace stdgmrf
