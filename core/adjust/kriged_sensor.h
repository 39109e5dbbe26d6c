// A sensor's series as the other sensors imply it: their kriging at its position, corrected by a
// straight line through what readings it has. The line gives a river its own size, and a hilltop
// its own level.

#pragma once

#include <span>
#include <vector>

#include "core/adjust/kriging.h"

namespace stdgmrf {

// For each step, without noise. `effects` has the node's coefficient of each covariate.
std::vector<Gaussian> KrigeSensor(const Estimates& estimates, const Kriging& model, int node,
                                  std::span<const double> effects);

// `solved_variance` is what the model expects far from the node's readings. Kriging's own variance
// may be nearly all level and size, which the line takes away, so it is no guide to what is left.
void FitToReadings(const Estimates& estimates, int node, double solved_variance,
                   std::vector<Gaussian>& kriged);

}  // namespace stdgmrf
