// Adam's steps, for the model's parameters and for the variational ones that every cell has.

#pragma once

#include <cmath>

#include "core/backend/kernels/formula_kernels.h"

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

// A run of parameters that have one prior and one rate.
struct AdamGroup {
  int begin = 0;
  int end = 0;
  float rate = 0;
  // Neighbours read alike, so the gradients of a node's n edges are alike too, and steps of the
  // full rate on all of them would overshoot n times over. So this share of their mean is taken
  // from both the gradient and the step, which is a change of variables.
  float damping = 0;
  double prior_precision = 0;
  double reach = 0;
};

// Ascends the likelihood times the prior; see train/adam.h. A row is a group. It overwrites the
// gradient, and one that is not finite leaves NaN in the values.
struct AscendParameters : ParameterKernel {
  const AdamGroup* groups = nullptr;
  const double* initial = nullptr;
  const float* free = nullptr;  // Zero for a frozen parameter, and otherwise one.
  double* values = nullptr;
  double* gradient = nullptr;
  AdamMoments* moments = nullptr;
  double gradient_scale = 1;
  float rate = 0;

  // Unlike fmin and fmax, it passes NaN on.
  static STDGMRF_INLINE double Clamp(double value, double size) {
    const double below = value > size ? size : value;
    return below < -size ? -size : below;
  }
  STDGMRF_INLINE double Damped(const AdamGroup& group) const {
    double sum = 0;
    for (int i = group.begin; group.damping > 0 && i < group.end; ++i) sum += gradient[i];
    return group.damping * sum / (group.end - group.begin);
  }

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    // The moments hold its square in float.
    constexpr double kSteepest = 1e15;
    const AdamGroup group = groups[site.row];
    for (int i = group.begin; i < group.end; ++i) {
      const double slope =
          gradient_scale * gradient[i] - group.prior_precision * (values[i] - initial[i]);
      gradient[i] = free[i] * Clamp(slope, kSteepest) + 0 * slope;
    }
    const double of_gradient = Damped(group);
    for (int i = group.begin; i < group.end; ++i)
      gradient[i] = free[i] * moments[i].Step(static_cast<float>(gradient[i] - of_gradient),
                                              rate * group.rate);
    const double of_step = Damped(group);
    for (int i = group.begin; i < group.end; ++i)
      values[i] = initial[i] +
                  Clamp(values[i] - initial[i] + free[i] * (gradient[i] - of_step), group.reach);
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
