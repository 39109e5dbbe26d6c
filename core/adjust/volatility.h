// Networks have calm spells and rough ones, often in one corner, and the sensors that still report
// show which it is.
//
// Scaling the innovations and the noise by a factor that changes slowly leaves the posterior mean
// nearly alone and scales the sd. So the factor is applied to the solved sd, and costs no
// iteration.

#pragma once

#include <span>
#include <vector>

#include "core/model/encoding.h"

namespace stdgmrf {

// For each [step][node], how rough things are there, relative to each node's own baseline over
// `inputs`. It tends to 1 where there are few readings, and is 1 unless options.has_volatility().
//
// `mean` ([step][node]) and `squared_residuals` ([step][sensor]) are of a solve of `inputs`, and
// reach at least to their last reading.
std::vector<float> Volatility(const Network& network, const ModelOptions& options,
                              const Inputs& inputs, std::span<const float> mean,
                              std::span<const float> squared_residuals);

}  // namespace stdgmrf
