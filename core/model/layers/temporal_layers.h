// The closed-form temporal layers of the paper's Table 1. Each is a weighted sum of fixed matrices.

#pragma once

#include <memory>

#include "core/graph/network.h"
#include "core/model/layers/formula_layer.h"

namespace stdgmrf {

struct TemporalLayerOptions {
  double persistence = 1;  // λ's initial value.
  double exchange = 0;     // The initial pull toward the neighbours.
  int depth = 1;           // Of the layer's stack. Deeper stacks take smaller steps.
  int index = 0;           // In the stack.
  bool bias = true;
  // Divide each row of a Laplacian by its degree, rather than all by the mean degree.
  bool degree_normalised = false;
  bool per_sensor = false;  // A free offset to each diagonal entry.
  bool per_edge = false;    // A free weight on each edge, taken from the diagonal.
  double leeway = 1;        // Multiplies the learning rates, and the prior sd of those offsets.
};

// A fixed multiple of I, without parameters.
std::unique_ptr<FormulaLayer> MakeDampingLayer(const Network& network, double factor);

// λ I
std::unique_ptr<FormulaLayer> MakeAutoregressiveLayer(const Network& network,
                                                      const TemporalLayerOptions& options);

// λ I + ω (A - D)
std::unique_ptr<FormulaLayer> MakeDiffusionLayer(const Network& network,
                                                 const TemporalLayerOptions& options);

// λ I + ω (A - D_out) + ζ (Aᵀ - D_in), where A_ij is the weight of the edge from i to j.
std::unique_ptr<FormulaLayer> MakeFlowLayer(const Network& network,
                                            const TemporalLayerOptions& options);

// I + M, with M_ij = w_ij (d² - n_ijᵀv / 2) and rows of M that sum to zero. It has no λ.
std::unique_ptr<FormulaLayer> MakeAdvectionLayer(const Network& network,
                                                 const TemporalLayerOptions& options);

}  // namespace stdgmrf
