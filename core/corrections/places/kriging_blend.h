// Mixes a sensor's estimate with kriging, far from its readings, when it has few or none.
//
// Nothing in training checks a node's value there, so the solver's answer is worse than it claims.
// Kriging is checked, by leaving out one sensor at a time. With n readings, the nearest of them d
// steps away, kriging's share of the mixture is
//
//   s · clamp((d / (1 - s) - 12) / 24, 0, 1),   where s = 100 / (100 + n)
//
// The kriging is corrected for the node's own covariates, by its site line, and by its readings
// within kNearbySteps. Without positions, the mean stays and only the error bars widen. So it is
// for a node that was never read if the user gave the edges, which say more than distance does.
// Either way, a node that was never read is moved by the effect of its site features.

#pragma once

#include <span>
#include <vector>

#include "core/corrections/correction.h"
#include "core/corrections/places/site_line.h"

namespace stdgmrf {

// What training fits for the blend, and for places.
struct BlendFit {
  struct Site {
    int readings = 0;
    SiteLine line;  // Unused without readings.
  };

  Variogram variogram;        // Of standardised values.
  Variogram place_variogram;  // For places, and for nodes that were never read.
  LinePrior prior;
  std::vector<Site> sites;  // For each node; or empty, to blend nothing.
  DriftFit drift;
};

class KrigingBlend final : public Correction {
 public:
  static constexpr std::string_view kName = "places";

  absl::Status Fit(const TrainingRecord& record) override;
  void Apply(const SolvedModel& model, Estimates& estimates) const override;
  void Transfer(Archive& archive) override;
  void AddNodes(int count) override {
    if (!fit_.sites.empty()) fit_.sites.resize(fit_.sites.size() + count);
  }

  const BlendFit& fit() const { return fit_; }

 private:
  BlendFit fit_;
};

// Finds the nodes from which a place without a sensor is estimated.
//
// Places are kriged from the final estimates of the nodes. So a place shares the corrections and
// the covariates' effects of the nodes around it, and at a node's own position it is that node.
class PlaceKriging {
 public:
  // Uses all nodes but those that are `left_out`, which ascend. The network must have positions, be
  // the one on which the fit's layers live, and outlive this.
  PlaceKriging(const Network& network, const ModelOptions& options, const BlendFit& fit,
               std::span<const int> left_out = {});

  // `features` are as for SiteDrift::Offset.
  KrigingWeights Locate(Point point, std::span<const double> features = {}) const;

 private:
  Kriging kriging_;
  SiteDrift drift_;
};

}  // namespace stdgmrf
