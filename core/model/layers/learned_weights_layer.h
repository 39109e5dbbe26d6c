// A spatial layer with a learned weight on every edge:
//
//   M_ii = α,   M_ij = α (t_i s_ij + c_ij),   s_ij ∝ w_ij^(1 + p) exp(e_ij),   Σ_j s_ij = 1
//
// The shares s pick out the neighbours that matter. The signed c, which are shrunk hard, let a near
// neighbour screen a far one, and let distant sensors of one kind, such as coastal ones, agree.
// Its log-determinant costs nodes³.

#pragma once

#include "core/model/layers/spatial_layers.h"

namespace stdgmrf {

std::unique_ptr<FormulaLayer> MakeLearnedWeightsLayer(const Network& network,
                                                      const SpatialLayerOptions& options);

}  // namespace stdgmrf
