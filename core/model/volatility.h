// Networks have calm spells and rough ones, and the sensors that still report show which it is.
//
// Scaling the innovations and the noise by a factor that changes slowly leaves the posterior mean
// nearly alone and scales the sd. So the factor is applied to the solved sd, and costs no
// iteration.

#pragma once

#include <vector>

#include "core/model/encoding.h"

namespace stdgmrf {

// For each step, how far the nodes stray from the network, in their changes and in their levels,
// relative to each node's own habit over `inputs`. It tends to 1 where there are few readings.
// All ones for the plain model and for fixed noise, whose scales the user has chosen.
std::vector<double> Volatility(const Network& network, const ModelOptions& options,
                               const Inputs& inputs);

}  // namespace stdgmrf
