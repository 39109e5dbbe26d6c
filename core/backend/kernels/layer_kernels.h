// Every layer is a sparse matrix M on a fixed pattern, and a bias b. One slice of a layer's values
// holds M's entries followed by b. These kernels apply a layer and differentiate it.

#pragma once

#include "core/backend/lanes.h"

namespace stdgmrf {

// out = addend + sign * (M in + b), with b in the mean lanes only. `out` may be `addend`, not `in`.
struct LayerProduct : LaneKernel {
  PatternView pattern;
  Slices<float> values;
  Field in;
  Field out;
  Field addend;  // Optional.
  float sign = 1;
  bool with_bias = false;

  // kSteps consecutive steps at once share the pattern's loads, and hide each other's latency.
  template <class V, int kSteps = 1>
  STDGMRF_INLINE void Run(Site site) const {
    const float* value = values[site.step];
    const float* cells = in.Cell(site, 0) + site.lane;
    typename V::Pack sum[kSteps];
    for (int k = 0; k < kSteps; ++k) {
      const float* bias = value + k * values.stride + pattern.entries;
      sum[k] = with_bias ? V::Splat(bias[site.row]) * in.MeanLanes<V>(site) : V::Splat(0);
    }
    const int end = pattern.row_begin[site.row + 1];
    for (int64_t e = pattern.row_begin[site.row]; e < end; ++e) {
      const float* cell = cells + pattern.cell_offset[e];
      for (int k = 0; k < kSteps; ++k) {
        sum[k] =
            sum[k] + V::Splat(value[e + k * values.stride]) * V::Load(cell + k * in.slices.stride);
      }
    }
    for (int k = 0; k < kSteps; ++k)
      Finish<V>({site.step + k, site.row, site.lane, site.slot + k}, sum[k]);
  }

  template <class V>
  STDGMRF_INLINE void Finish(Site site, const typename V::Pack& sum) const {
    out.Store<V>(site, V::Splat(sign) * sum + (addend ? addend.Load<V>(site) : V::Splat(0)));
  }
};

// out_k = addend_k - A in_k - B in_(k+1), for two matrices on one pattern that all steps share.
// That is both lags of the usual model, in little more time than one, since they share their loads.
struct TwoLagProduct : LaneKernel {
  PatternView pattern;
  const float* first = nullptr;
  const float* second = nullptr;
  Field in;
  Field out;
  Field addend;

  template <class V, int kSteps = 1>
  STDGMRF_INLINE void Run(Site site) const {
    const float* cells = in.Cell(site, 0) + site.lane;
    typename V::Pack of_first[kSteps];
    typename V::Pack of_second[kSteps];
    for (int k = 0; k < kSteps; ++k) of_first[k] = of_second[k] = V::Splat(0);
    const int end = pattern.row_begin[site.row + 1];
    for (int64_t e = pattern.row_begin[site.row]; e < end; ++e) {
      const float* cell = cells + pattern.cell_offset[e];
      auto value = V::Load(cell);
      for (int k = 0; k < kSteps; ++k) {
        of_first[k] = of_first[k] + V::Splat(first[e]) * value;
        value = V::Load(cell + (k + 1) * in.slices.stride);
        of_second[k] = of_second[k] + V::Splat(second[e]) * value;
      }
    }
    for (int k = 0; k < kSteps; ++k) {
      const Site at = {site.step + k, site.row, site.lane, site.slot + k};
      out.Store<V>(at, addend.Load<V>(at) - of_first[k] - of_second[k]);
    }
  }
};

// The entries of Mᵀ, so that LayerProduct also serves for the transpose. A row is an entry.
struct TransposeValues : RowKernel {
  const int* mirror = nullptr;
  Slices<float> values;
  Slices<float> transposed;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    transposed[site.step][site.row] = values[site.step][mirror[site.row]];
  }
};

// folded = diag(after) M diag(before), so that one product does the work of three.
struct FoldScales : RowKernel {
  PatternView pattern;
  const float* before = nullptr;  // Optional.
  const float* values = nullptr;
  const float* after = nullptr;  // Optional.
  float* folded = nullptr;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const float scale = after != nullptr ? after[site.row] : 1;
    for (int e = pattern.row_begin[site.row]; e < pattern.row_begin[site.row + 1]; ++e)
      folded[e] = scale * values[e] * (before != nullptr ? before[pattern.Column(e)] : 1);
  }
};

// The steps whose terms a site adds up, where a tile's first step does so for the whole tile.
STDGMRF_INLINE int StepsSummedAt(int step, int begin, int end) {
  const int left = kStepsPerTile - step % kStepsPerTile;
  if (left != kStepsPerTile && step != begin) return 0;
  return end - step < left ? end - step : left;
}

// gradient_ij = sign * Σ_lanes out_gradient_i * in_j + the slope of log|det M| in each step, and
// the bias's gradient from the mean lanes. Where the steps share their values, a row of `gradient`
// is a tile. It is laid out as ValueGradients has it.
struct ValueGradient : LaneKernel {
  PatternView pattern;
  Field in;
  Field out_gradient;
  Slices<float> gradient;
  float sign = 1;
  bool by_tile = false;
  bool with_bias = false;
  int begin = 0;  // The stage's steps.
  int end = 0;
  Slices<float> determinant_slopes;  // Optional.
  Slices<const float> presence;      // Optional; [tile][node][strand].

  template <class V, int kSteps, int kWidth>
  STDGMRF_INLINE void Sum(Site site, float* result) const {
    const float* upstream = out_gradient.Cell(site);
    const float* cells = in.Cell(site, 0);
    const float* slopes = determinant_slopes[site.step];
    const auto terms = [&](int lane) {
      typename V::Pack left[kSteps];
      for (int k = 0; k < kSteps; ++k)
        left[k] = V::Splat(sign) * V::Load(upstream + k * out_gradient.slices.stride + lane);
      const auto steps = V::Splat(kSteps) * V::FirstLanes(in.strands, lane);
      return [=, offset = pattern.cell_offset, stride = in.slices.stride](int64_t e) {
        auto sum = steps * V::Splat(slopes != nullptr ? slopes[e] : 0);
        for (int k = 0; k < kSteps; ++k)
          sum = sum + left[k] * V::Load(cells + offset[e] + k * stride + lane);
        return sum;
      };
    };
    const float* present = presence[site.step / kStepsPerTile];
    const auto both_present = [&](int lane, int64_t e) {
      return V::Spread(in.strands, lane, present + int64_t{site.row} * in.strands) *
             V::Spread(in.strands, lane,
                       present + int64_t{pattern.Column(static_cast<int>(e))} * in.strands);
    };
    V::template SumEntries<kWidth>(site.lane, pattern.row_begin[site.row],
                                   pattern.row_begin[site.row + 1], terms, both_present, result);
    if (!with_bias) return;
    const auto of_bias = [&](int lane) {
      auto sum = V::Load(upstream + lane);
      for (int k = 1; k < kSteps; ++k)
        sum = sum + V::Load(upstream + k * out_gradient.slices.stride + lane);
      return V::Splat(sign) * V::FirstLanes(in.strands, lane) * sum;
    };
    V::SumLanes(site.lane, of_bias, result + int64_t{pattern.entries + site.row} * kWidth);
  }

  template <class V, int kWidth>
  STDGMRF_INLINE void SumSteps(Site site) const {
    static_assert(kStepsPerTile == 4);
    float* result = gradient[by_tile ? site.step / kStepsPerTile : site.step];
    const int steps = by_tile ? StepsSummedAt(site.step, begin, end) : 1;
    if (steps == 4) Sum<V, 4, kWidth>(site, result);
    if (steps == 3) Sum<V, 3, kWidth>(site, result);
    if (steps == 2) Sum<V, 2, kWidth>(site, result);
    if (steps == 1) Sum<V, 1, kWidth>(site, result);
  }

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    presence.data != nullptr ? SumSteps<V, 2>(site) : SumSteps<V, 1>(site);
  }
};

// Cuts a table's `count` rows into equal parts, each of which gives a row of `sums`. A step is a
// group of kLanes columns, and a row a part.
struct ColumnSum : LaneKernel {
  Slices<float> table;
  Slices<float> sums;
  int64_t count = 0;
  int parts = 1;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int64_t column = int64_t{site.step} * kLanes + site.lane;
    const auto end = static_cast<int>(count * (site.row + 1) / parts);
    auto sum = V::Splat(0);
    for (auto k = static_cast<int>(count * site.row / parts); k < end; ++k)
      sum = sum + V::Load(table[k] + column);
    V::Store(sum, sums[site.row] + column);
  }
};

// out = addend + scale * in, with one scale for the means and another for the samples.
struct ScaleLanes : LaneKernel {
  Field in;
  Field out;
  Field addend;  // Optional.
  float mean_scale = 1;
  float sample_scale = 1;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const auto scale =
        V::Splat(sample_scale) + V::Splat(mean_scale - sample_scale) * in.MeanLanes<V>(site);
    const auto scaled = scale * in.Load<V>(site);
    out.Store<V>(site, addend ? addend.Load<V>(site) + scaled : scaled);
  }
};

// Multiplies each mean by its step's weight.
struct WeighMeanLane : LaneKernel {
  const float* weight = nullptr;
  Field x;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const auto means = x.MeanLanes<V>(site);
    const auto scale = means * x.Spread<V>(weight, site.step, site) + (V::Splat(1) - means);
    x.Store<V>(site, scale * x.Load<V>(site));
  }
};

}  // namespace stdgmrf
