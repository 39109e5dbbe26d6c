// A node's time line is the banded block of the posterior precision that couples its own steps.
// These kernels measure the blocks, factor them as L D Lᵀ, solve with them and invert them.

#pragma once

#include <cmath>

#include "core/backend/lanes.h"

namespace stdgmrf {

// A band for every node: [step][node][0..order][strand]. In a factor, entry 0 of step k is 1 / D_k
// and entry d is L_{k,k-d}. In an inverse, entry d is Σ_{k,k+d}.
struct Bands {
  Slices<float> slices;
  int order = 0;
  int steps = 0;
  int strands = 1;

  STDGMRF_INLINE float* At(int step, int node, int d = 0) const {
    return slices[step] + (int64_t{node} * (order + 1) + d) * strands;
  }
  // Entry d, in each strand's lanes.
  template <class V>
  STDGMRF_INLINE typename V::Pack Spread(int step, Site site, int d) const {
    return V::Spread(strands, site.lane, At(step, site.row, d));
  }
  STDGMRF_INLINE int Before(int step) const { return step < order ? step : order; }
  STDGMRF_INLINE int After(int step) const { return Before(steps - 1 - step); }
};

// Assigns the colours of one batch of kLanes to lanes. The batch may advance with the step.
struct ProbeColours {
  const int* colour = nullptr;
  int first_batch = 0;
  int batches_per_step = 0;

  // Outside [0, kLanes) for a node that this batch does not probe.
  STDGMRF_INLINE int Lane(Site site) const {
    return colour[site.row] - (first_batch + site.step * batches_per_step) * kLanes;
  }
};

// out = the indicator of each colour, a colour to a lane.
struct WriteProbe : LaneKernel {
  ProbeColours colours;
  Field out;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int colour = colours.Lane(site);
    float* cell = out.Cell(site);
    for (int lane = site.lane; lane < site.lane + V::kOwnLanes; ++lane)
      cell[lane] = lane == colour ? 1 : 0;
  }
};

// diagonal_i = the response at node i to its own colour.
struct ReadProbe : RowKernel {
  ProbeColours colours;
  Field response;
  Slices<float> diagonal;
  int64_t offset = 0;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int colour = colours.Lane(site);
    if (colour >= 0 && colour < kLanes)
      diagonal[site.step][offset + site.row] = response.Cell(site)[colour];
  }
};

// Where diag(G_aᵀ G_b), a >= b, lies among a step's diagonals; G_a is the prior's block at lag a.
STDGMRF_INLINE int64_t LagPairOffset(int a, int b, int nodes) {
  return int64_t{a * (a + 1) / 2 + b} * nodes;
}

struct FactorTimeLines : RowKernel {
  static constexpr StepOrder kOrder = StepOrder::kAscending;
  const float* initial = nullptr;  // diag(S₀ᵀS₀)
  Slices<float> lag_pairs;
  Slices<float> precision;  // Of the nodes' own sensors, then of the composite ones.
  PatternView composites;   // Hᵀ for the composite sensors; optional.
  const float* weights = nullptr;
  const float* ridge = nullptr;  // Optional.
  int nodes = 0;
  Bands factor;

  // W_{k,k-d} of the prior.
  STDGMRF_INLINE double Coupling(Site site, int d) const {
    double sum = d == 0 && site.step < factor.order ? initial[site.row] : 0;
    for (int b = 0; b + d <= factor.order; ++b) {
      const int step = site.step + b;
      if (step >= factor.order && step < factor.steps) {
        sum += lag_pairs[step][LagPairOffset(b + d, b, nodes) + site.row];
      }
    }
    return sum;
  }

  STDGMRF_INLINE float CompositesPrecision(Site site, int strand) const {
    float sum = 0;
    for (int e = composites.row_begin[site.row]; e < composites.row_begin[site.row + 1]; ++e) {
      sum += weights[e] * weights[e] *
             precision[site.step][(nodes + composites.Column(e)) * factor.strands + strand];
    }
    return sum;
  }

  // With their count fixed, the loops over the strands become vector instructions.
  template <int kCount>
  STDGMRF_INLINE void FactorStrands(Site site) const {
    float* entries = factor.At(site.step, site.row);
    const int reach = factor.Before(site.step);
    // First entry d is L_{k,k-d} D_{k-d}, which later entries need, and then L itself.
    for (int d = reach; d >= 1; --d) {
      const float* earlier = factor.At(site.step - d, site.row);
      const double coupling = Coupling(site, d);
      double sum[kCount];
      for (int s = 0; s < kCount; ++s) sum[s] = coupling;
      for (int j = d + 1; j <= reach; ++j) {
        for (int s = 0; s < kCount; ++s)
          sum[s] -= double{entries[j * kCount + s]} * earlier[(j - d) * kCount + s];
      }
      for (int s = 0; s < kCount; ++s) entries[d * kCount + s] = static_cast<float>(sum[s]);
    }
    const double coupling = Coupling(site, 0) + (ridge != nullptr ? *ridge : 0);
    double pivot[kCount];
    double least[kCount];  // Rounding must not cost the factor its definiteness.
    for (int s = 0; s < kCount; ++s)
      pivot[s] = coupling + precision[site.step][site.row * kCount + s];
    for (int s = 0; composites.entries > 0 && s < kCount; ++s)
      pivot[s] += CompositesPrecision(site, s);
    for (int s = 0; s < kCount; ++s) least[s] = 1e-6 * pivot[s];
    for (int d = 1; d <= reach; ++d) {
      const float* earlier = factor.At(site.step - d, site.row);
      float lower[kCount];
      for (int s = 0; s < kCount; ++s) lower[s] = entries[d * kCount + s] * earlier[s];
      for (int s = 0; s < kCount; ++s) pivot[s] -= double{entries[d * kCount + s]} * lower[s];
      for (int s = 0; s < kCount; ++s) entries[d * kCount + s] = lower[s];
    }
    for (int s = 0; s < kCount; ++s)
      entries[s] = 1 / static_cast<float>(pivot[s] > least[s] ? pivot[s] : least[s]);
  }

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    factor.strands == 1 ? FactorStrands<1>(site) : FactorStrands<kStrands>(site);
  }
};

// out = L⁻¹ in;  sums = inᵀ (L D Lᵀ)⁻¹ in.
struct ForwardSubstitution : LaneKernel {
  static constexpr StepOrder kOrder = StepOrder::kAscending;
  static constexpr bool kReduces = true;
  Bands factor;
  Field in;
  Field out;
  double* sums = nullptr;

  template <class V>
  STDGMRF_INLINE typename V::Pack Run(Site site) const {
    float* cell = out.Cell(site) + site.lane;
    auto value = in.Load<V>(site);
    for (int d = factor.Before(site.step); d >= 1; --d) {
      value = value - factor.Spread<V>(site.step, site, d) * V::Load(cell - d * out.slices.stride);
    }
    V::Store(value, cell);
    return factor.Spread<V>(site.step, site, 0) * value * value;
  }
};

// x = L⁻ᵀ D⁻¹ x
struct BackSubstitution : LaneKernel {
  static constexpr StepOrder kOrder = StepOrder::kDescending;
  Bands factor;
  Field x;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    float* cell = x.Cell(site) + site.lane;
    auto value = factor.Spread<V>(site.step, site, 0) * V::Load(cell);
    for (int d = factor.After(site.step); d >= 1; --d) {
      value =
          value - factor.Spread<V>(site.step + d, site, d) * V::Load(cell + d * x.slices.stride);
    }
    V::Store(value, cell);
  }
};

// The band of (L D Lᵀ)⁻¹, by Takahashi's recurrence. For one strand.
struct InvertTimeLines : RowKernel {
  static constexpr StepOrder kOrder = StepOrder::kDescending;
  Bands factor;
  Bands inverse;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int reach = factor.After(site.step);
    for (int d = reach; d >= 0; --d) {
      double sum = d == 0 ? factor.At(site.step, site.row)[0] : 0;
      for (int j = 1; j <= reach; ++j) {
        const float covariance = j < d ? inverse.At(site.step + j, site.row)[d - j]
                                       : inverse.At(site.step + d, site.row)[j - d];
        sum -= double{factor.At(site.step + j, site.row)[j]} * covariance;
      }
      inverse.At(site.step, site.row)[d] = static_cast<float>(sum);
    }
  }
};

}  // namespace stdgmrf
