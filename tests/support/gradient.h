// The whole of a gradient's work in one call, for tests that want its numbers.

#pragma once

#include <vector>

#include "core/solve/posterior_system.h"

namespace stdgmrf {

// At the parameters that the system was last evaluated with.
inline std::vector<double> GradientOf(PosteriorSystem& system, Field x, Field out,
                                      bool of_x = false, const float* mean_weight = nullptr) {
  system.MeasureDeterminants();
  system.Differentiate(x, out, of_x, mean_weight);
  return system.parameters().gradient().Download();
}

}  // namespace stdgmrf
