// The trend m_ki = Σ_f coefficient_if * feature_f(k, i) around which the state varies. The features
// are functions of time that all nodes share, followed by each node's covariates.

#pragma once

#include "core/backend/lanes.h"

namespace stdgmrf {

struct TrendFeatures {
  Slices<const float> of_time;     // [step][time_count]
  Slices<const float> covariates;  // [step][node][covariate_count]
  int time_count = 0;
  int covariate_count = 0;

  STDGMRF_INLINE int count() const { return time_count + covariate_count; }
  STDGMRF_INLINE float At(int step, int node, int feature) const {
    return feature < time_count
               ? of_time[step][feature]
               : covariates[step][int64_t{node} * covariate_count + feature - time_count];
  }
};

// out = in + sign * m, in the mean lane.
struct AddTrend : LaneKernel {
  TrendFeatures features;
  const float* coefficients = nullptr;  // [node][feature]
  Field in;
  Field out;
  float sign = 1;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const float* row_coefficients = coefficients + int64_t{site.row} * features.count();
    float trend = 0;
    for (int f = 0; f < features.count(); ++f)
      trend += row_coefficients[f] * features.At(site.step, site.row, f);
    out.Store<V>(site, in.Load<V>(site) + V::InMeanLane(sign * trend, site.lane));
  }
};

// gradient[k][i][f] = -state_gradient_ki * feature_f(k, i), since the prior sees x - m.
struct TrendGradient : RowKernel {
  TrendFeatures features;
  Field state_gradient;
  Slices<float> gradient;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const float upstream = state_gradient.Cell(site)[0];
    float* row_gradient = gradient[site.step] + int64_t{site.row} * features.count();
    for (int f = 0; f < features.count(); ++f) {
      row_gradient[f] = -upstream * features.At(site.step, site.row, f);
    }
  }
};

}  // namespace stdgmrf
