// Finds the nodes from which a place without a sensor is estimated.
//
// Places are kriged from the final estimates of the nodes. So a place shares the corrections and
// the covariates' effects of the nodes around it, and at a node's own position it is that node.

#pragma once

#include <span>
#include <vector>

#include "core/adjust/kriging_blend.h"

namespace stdgmrf {

// The network must have positions, be the one on which the fit's layers live, and outlive it.
class PlaceKriging {
 public:
  // Uses all nodes but those that are `left_out`, which ascend.
  PlaceKriging(const Network& network, const BlendFit& fit, std::span<const int> left_out = {});

  // `features` are as for SiteDrift::Offset.
  KrigingWeights Locate(Point point, std::span<const double> features = {}) const;

 private:
  Kriging kriging_;
  SiteDrift drift_;
};

}  // namespace stdgmrf
