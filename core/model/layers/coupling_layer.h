// The layer that couples the components of a stacked model at each site.
//
// Its input is each component's whitened innovation, which alone would be N(0, 1). At one site they
// have the correlation matrix C = L Lᵀ, and the layer's matrix is L⁻¹. Row i of L is
//
//   (a_i0, ..., a_i(i-1), 1) / its length,   a = shared + the site's own offset
//
// so C is a correlation matrix whatever the parameters are, and the identity where they are zero.

#pragma once

#include <memory>

#include "core/model/layers/formula_layer.h"

namespace stdgmrf {

// Rows are numbered [component][site]. It joins all the rows of each site.
Pattern CouplingPattern(int components, int sites);

// The pairs (i, j) with j < i, in the order (1, 0), (2, 0), (2, 1), ...
inline int ComponentPairs(int components) { return components * (components - 1) / 2; }

// Its parameters are the shared value of each pair, and then the offsets, [site][pair].
std::unique_ptr<FormulaLayer> MakeCouplingLayer(const Pattern& pattern, int components);

}  // namespace stdgmrf
