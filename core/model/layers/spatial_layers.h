// The layers of S, which whiten a step's innovation and supply the prior's log-determinant.

#pragma once

#include <memory>

#include "core/graph/network.h"
#include "core/model/layers/formula_layer.h"

namespace stdgmrf {

struct SpatialLayerOptions {
  double gain = 1;      // α's initial value.
  double coupling = 0;  // The initial β / α. Negative values correlate neighbours positively.
  bool bias = true;
};

// Every kind of spatial layer starts with the first of these.
ParameterBlock LogGainBlock(double gain);
ParameterBlock CouplingBlock(double coupling);

// α D^γ + β D^(γ-1) A, with α = exp(a), β = α tanh(b) and γ = sigmoid(g), which keeps it
// invertible. D^γ is divided by its geometric mean, so that α alone sets the scale.
std::unique_ptr<FormulaLayer> MakeSpatialLayer(const Network& network,
                                               const SpatialLayerOptions& options);

// α I, times a factor for each node if `per_sensor`.
std::unique_ptr<FormulaLayer> MakeScaleLayer(const Network& network, double gain, bool per_sensor);

}  // namespace stdgmrf
