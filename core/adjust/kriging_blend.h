// Estimates far from a sensor's own readings, when it has few or none.
//
// Nothing in training checks a node's value there, so the solver's answer is worse than it claims.
// Kriging is checked, by leaving out one sensor at a time. The estimate is a mixture of the two, in
// which kriging counts for more the fewer the readings and the further away they are. Where the
// user gave the edges, which may say more than distance does, only the error bars widen.

#pragma once

#include <vector>

#include "core/adjust/estimates.h"
#include "core/model/architecture.h"

namespace stdgmrf {

// [node][step], and empty for a node that needs none. There are none for the paper's model, or with
// composite sensors, which tell of nodes that are never read.
std::vector<std::vector<Gaussian>> KrigingBlend(const Architecture& architecture,
                                                std::span<const double> parameters,
                                                const Estimates& estimates);

}  // namespace stdgmrf
