// The spectrum of a graph, from which a spatial layer's log-determinant follows:
//
//   log det(I + t D⁻¹A) = Σ_j w_j log(1 + t λ_j)
//
// A holds the edge weights and D their row sums. The λ and w are the eigenvalues of a small graph,
// or a stochastic Lanczos quadrature of a large one. They do not depend on t, so they are computed
// once, and no training step factors a matrix.

#pragma once

#include <vector>

#include "core/graph/graph.h"

namespace stdgmrf {

struct Spectrum {
  std::vector<double> nodes;
  std::vector<double> weights;

  // For |t| < 1.
  double LogDeterminant(double t) const;
  double LogDeterminantSlope(double t) const;
};

Spectrum ExactSpectrum(const Graph& graph);
Spectrum LanczosSpectrum(const Graph& graph);

// Exact up to 1,000 nodes.
Spectrum GraphSpectrum(const Graph& graph);

}  // namespace stdgmrf
