// Adam for the variational parameters that every cell has, which are too many to visit the host.

#pragma once

#include <cmath>

#include "core/backend/lanes.h"

namespace stdgmrf {

// One parameter's running moments.
struct AdamMoments {
  static constexpr float kFirstDecay = 0.9F;
  static constexpr float kSecondDecay = 0.99F;

  float first = 0;
  float second = 0;

  // The change for an ascent; `rate` includes the correction of the moments' bias.
  STDGMRF_INLINE float Step(float gradient, float rate) {
    first += (1 - kFirstDecay) * (gradient - first);
    second += (1 - kSecondDecay) * (gradient * gradient - second);
    return rate * first / (sqrtf(second) + 1e-12F);
  }
};

// Ascends the ELBO in the log-scales and biases of a diagonal layer that varies in every step.
struct AscendCellLayer : RowKernel {
  Slices<float> values;    // The scales, then the biases.
  Slices<float> gradient;  // Of the expected log joint, laid out alike.
  Slices<AdamMoments> moments;
  int nodes = 0;
  float scale_rate = 0;
  float bias_rate = 0;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    float* value = values[site.step] + site.row;
    const float* row_gradient = gradient[site.step] + site.row;
    AdamMoments* moment = moments[site.step] + site.row;
    // The entropy's derivative in a log-scale is 1.
    value[0] *= expf(moment[0].Step(row_gradient[0] * value[0] + 1, scale_rate));
    value[nodes] += moment[nodes].Step(row_gradient[nodes], bias_rate);
  }
};

}  // namespace stdgmrf
