// The trend m of the prior on the host: each node's level, cycles and effects of covariates.

#pragma once

#include <span>
#include <vector>

#include "core/model/architecture.h"

namespace stdgmrf {

// [step][node], on the standardised scale. It is zero for the plain model.
std::vector<float> TrendValues(const Architecture& architecture, std::span<const double> parameters,
                               const Inputs& inputs);

}  // namespace stdgmrf
