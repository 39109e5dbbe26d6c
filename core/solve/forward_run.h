// Forecasts by running the prior forward from the last read steps:
//
//   x_k - m_k = Σ_τ F_τ (x_{k-τ} - m_{k-τ}) + S⁻¹(z_k - b)
//
// Empty steps inside CG would give the same answer, but they make it ill-conditioned and leave it
// all of the variance to sample. Here every step shares its layers, so one set of innovations,
// followed through time, gives the variance that each of them adds at every later step.

#pragma once

#include "core/solve/smoother.h"

namespace stdgmrf {

// How many of the last steps to leave to the forward run. It is zero where the banded factor is
// exact anyway, and where layers vary from step to step.
int ForecastSteps(const Architecture& architecture, const Readings& readings);

// `solver` has just solved the first steps of `inputs` into `moments`. Writes the remaining ones.
absl::Status RunForward(const Architecture& architecture, std::span<const double> parameters,
                        const Inputs& inputs, Smoother& solver, const StopRequest& stop,
                        SolvedMoments& moments);

}  // namespace stdgmrf
