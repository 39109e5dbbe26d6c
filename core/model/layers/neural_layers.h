// Layers that a perceptron evaluates on the back end. kernels/neural_kernels.h has the formulas.

#pragma once

#include <cstdint>
#include <memory>

#include "core/graph/network.h"
#include "core/model/layers/layer.h"

namespace stdgmrf {

struct NeuralLayerOptions {
  int covariates = 0;
  int depth = 1;  // Of the layer's stack.
  uint32_t seed = 0;
};

// I + M, with M a function of each edge's direction and weight, and its node's covariates.
std::unique_ptr<Layer> MakeNeuralLayer(const Network& network, const NeuralLayerOptions& options);

// The identity, with a bias that is a function of each node's covariates.
std::unique_ptr<Layer> MakeCovariateBiasLayer(const Network& network,
                                              const NeuralLayerOptions& options);

}  // namespace stdgmrf
