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

#include "core/adjust/site_line.h"
#include "core/model/architecture.h"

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

// Of the site features that the fit uses, over its well-read nodes.
SiteDrift DriftOf(const Network& network, const BlendFit& fit);

// `parameters` are those that `estimates` were solved with. Nothing may be blended into them yet.
// They gain the drift.
BlendFit FitBlend(const Architecture& architecture, std::span<const double> parameters,
                  Estimates& estimates);

// [node][step], and empty for a node that needs no blend. `level_variance` is each node's doubt
// about a level that it had to borrow.
std::vector<std::vector<BlendedCell>> KrigingBlend(const Architecture& architecture,
                                                   std::span<const double> parameters,
                                                   const BlendFit& fit,
                                                   std::span<const double> level_variance,
                                                   const Estimates& estimates);

}  // namespace stdgmrf
