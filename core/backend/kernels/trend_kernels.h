// The trend m_ki = Σ_f coefficient_if * feature_f(k, i) around which the state varies. The features
// are functions of time that all nodes share, followed by each node's covariates.

#pragma once

#include "core/backend/kernels/layer_kernels.h"
#include "core/backend/lanes.h"

namespace stdgmrf {

struct TrendFeatures {
  Slices<const float> of_time;     // [step][time_count]
  Slices<const float> covariates;  // [step][node][covariate_count]
  int time_count = 0;
  int covariate_count = 0;

  STDGMRF_INLINE int count() const { return time_count + covariate_count; }
  // Its value for each strand.
  STDGMRF_INLINE const float* At(int step, int node, int feature, int strands = 1) const {
    return feature < time_count
               ? of_time[step] + int64_t{feature} * strands
               : covariates[step] +
                     (int64_t{node} * covariate_count + feature - time_count) * strands;
  }
};

// out = in + sign * m, in the mean lanes.
struct AddTrend : LaneKernel {
  TrendFeatures features;
  const float* coefficients = nullptr;  // [node][feature]
  Field in;
  Field out;
  float sign = 1;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const float* coefficient = coefficients + int64_t{site.row} * features.count();
    auto trend = V::Splat(0);
    const auto add = [&](const float* values, int count) {
      for (int f = 0; f < count; ++f)
        trend = trend + V::Splat(*coefficient++) * in.Spread<V>(values, f, site);
    };
    add(features.of_time[site.step], features.time_count);
    if (features.covariate_count > 0)
      add(features.At(site.step, site.row, features.time_count, in.strands),
          features.covariate_count);
    out.Store<V>(site, in.Load<V>(site) + V::Splat(sign) * in.MeanLanes<V>(site) * trend);
  }
};

// gradient[tile][i][f] = -Σ_k state_gradient_ki * feature_f(k, i), since the prior sees x - m.
struct TrendGradient : LaneKernel {
  TrendFeatures features;
  Field state_gradient;
  Slices<float> gradient;
  int steps = 0;  // The stage's, from the first.

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int count = StepsSummedAt(site.step, 0, steps);
    float* result = gradient[site.step / kStepsPerTile] + int64_t{site.row} * features.count();
    const Field& x = state_gradient;
    for (int f = 0; count > 0 && f < features.count(); ++f) {
      const auto term = [&](int lane) {
        auto sum = V::Splat(0);
        for (int k = 0; k < count; ++k) {
          const Site at = {site.step + k, site.row, lane, site.slot + k};
          sum =
              sum - x.Load<V>(at) * x.Spread<V>(features.At(at.step, at.row, f, x.strands), 0, at);
        }
        return V::FirstLanes(x.strands, lane) * sum;
      };
      V::SumLanes(site.lane, term, result + f);
    }
  }
};

}  // namespace stdgmrf
