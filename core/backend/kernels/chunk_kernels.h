// The substitutions of time_line_kernels.h, for lines that are too few and too long to keep a
// device busy. A substitution is a linear recurrence over the positions p of a line,
//
//   y_p = in_p - Σ_d c_(p,d) y_(p-d)
//
// so it can be cut into chunks without approximation. All chunks are solved at once, as if zeros
// came before each. Each then adds its response to the values that really do: first at the chunks'
// ends, one after another, and then everywhere else at once.

#pragma once

#include "core/backend/kernels/time_line_kernels.h"

namespace stdgmrf {

// One direction of the substitution. Positions count in that direction.
struct ChunkedSweep {
  Bands factor;
  // At each position, entry j is the response to a one at j + 1 positions before its chunk.
  Bands response;
  int length = 0;  // Of a chunk. At least the order.
  bool backward = false;

  STDGMRF_INLINE Site At(int position, Site site) const {
    site.step = backward ? factor.steps - 1 - position : position;
    return site;
  }
  // The step whose entry d is c_(p,d).
  STDGMRF_INLINE int CoefficientStep(int position, Site site, int d) const {
    return At(position, site).step + (backward ? d : 0);
  }
  STDGMRF_INLINE int End(int chunk) const {
    return (chunk + 1) * length < factor.steps ? (chunk + 1) * length : factor.steps;
  }
  // Whether the next chunk depends on it.
  STDGMRF_INLINE bool Joins(int position) const {
    return position % length >= length - factor.order;
  }

  template <class V>
  STDGMRF_INLINE void AddResponse(int position, Site site, Field x) const {
    const int before = position - position % length - 1;
    auto value = x.Load<V>(At(position, site));
    for (int j = 0; j < factor.order; ++j) {
      value = value + response.Spread<V>(position, site, j) * x.Load<V>(At(before - j, site));
    }
    x.Store<V>(At(position, site), value);
  }
};

// A step is a chunk, from the second on. A row is one strand of a node.
struct MeasureChunks : RowKernel {
  ChunkedSweep sweep;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int begin = site.step * sweep.length;
    const int node = site.row / sweep.factor.strands;
    const int strand = site.row % sweep.factor.strands;
    for (int position = begin; position < sweep.End(site.step); ++position) {
      for (int j = 0; j < sweep.factor.order; ++j) {
        float sum = 0;
        for (int d = 1; d <= sweep.factor.order; ++d) {
          const int earlier = position - d;
          const float given = earlier == begin - 1 - j ? 1 : 0;
          sum -= sweep.factor.At(sweep.CoefficientStep(position, site, d), node, d)[strand] *
                 (earlier < begin ? given : sweep.response.At(earlier, node, j)[strand]);
        }
        sweep.response.At(position, node, j)[strand] = sum;
      }
    }
  }
};

// A step is a chunk. Going backward, it divides by D first. `out` may be `in`.
struct SolveChunks : LaneKernel {
  ChunkedSweep sweep;
  Field in;
  Field out;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const int begin = site.step * sweep.length;
    for (int position = begin; position < sweep.End(site.step); ++position) {
      const Site swept = sweep.At(position, site);
      auto value = in.Load<V>(swept);
      if (sweep.backward) value = value * sweep.factor.Spread<V>(swept.step, site, 0);
      for (int d = sweep.factor.Before(position - begin); d >= 1; --d) {
        value = value - sweep.factor.Spread<V>(sweep.CoefficientStep(position, site, d), site, d) *
                            out.Load<V>(sweep.At(position - d, site));
      }
      out.Store<V>(swept, value);
    }
  }
};

// It has one step.
struct JoinChunks : LaneKernel {
  ChunkedSweep sweep;
  Field x;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    for (int chunk = 1; chunk * sweep.length < sweep.factor.steps; ++chunk) {
      for (int position = (chunk + 1) * sweep.length - sweep.factor.order;
           position < sweep.End(chunk); ++position)
        sweep.AddResponse<V>(position, site, x);
    }
  }
};

// A step is a position, from the second chunk on.
struct FinishChunks : LaneKernel {
  ChunkedSweep sweep;
  Field x;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    if (!sweep.Joins(site.step)) sweep.AddResponse<V>(site.step, site, x);
  }
};

}  // namespace stdgmrf
