// log det(I + t D⁻¹A) = Σ_j w_j log(1 + t λ_j), with nodes λ and weights w computed once per graph:
// the eigenvalues of a small graph, or stochastic Lanczos quadrature on a large one.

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
