// Turns parameters into a layer's values, and the values' gradient into the parameters', one row at
// a time. formulas.h has the formulas themselves.

#pragma once

#include "core/backend/lanes.h"

namespace stdgmrf {

// What a formula works on.
struct FormulaArguments {
  // A row starts with its diagonal, so its edges are the entries after that.
  STDGMRF_INLINE int Diagonal(int row) const { return row_begin[row]; }
  STDGMRF_INLINE int End(int row) const { return row_begin[row + 1]; }
  STDGMRF_INLINE int entries() const { return row_begin[rows]; }
  static STDGMRF_INLINE int EdgeNumber(int row, int entry) { return entry - row - 1; }

  // Those that all rows share come first, and are at most kLanes.
  const double* parameters = nullptr;
  int rows = 0;
  const int* row_begin = nullptr;
  const double* constants = nullptr;
};

// The gradient of a layer's values. With a width of two, each has a second sum that leaves out the
// steps in which its sensors were absent; see model/gradient_mask.h.
struct ValueGradients {
  STDGMRF_INLINE double ForShared(int value) const { return sums[int64_t{value} * width]; }
  STDGMRF_INLINE double ForOwn(int value) const { return sums[int64_t{value} * width + width - 1]; }

  // About what share of the steps behind a row's own sums are also behind an edge's.
  STDGMRF_INLINE double Share(int row, int entry) const {
    if (present_steps == nullptr) return 1;
    const float of_column = present_steps[cell_offset[entry] / kLanes];
    return of_column < present_steps[row] ? of_column / present_steps[row] : 1;
  }

  const float* sums = nullptr;
  int width = 1;
  const float* present_steps = nullptr;  // Optional; for each node.
  const int* cell_offset = nullptr;
};

// Rows are independent. Calling them ordered makes the CPU divide them among its threads.
struct ParameterKernel : RowKernel {
  static constexpr StepOrder kOrder = StepOrder::kAscending;
};

template <class Formula>
struct FormulaValues : ParameterKernel {
  Formula formula;
  FormulaArguments arguments;
  float* values = nullptr;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    formula.Evaluate(arguments, site.row, values);
  }
};

// Each row writes the gradient of its own parameters. That of the shared ones is the sum.
template <class Formula>
struct FormulaGradient : ParameterKernel {
  static constexpr bool kReduces = true;
  Formula formula;
  FormulaArguments arguments;
  ValueGradients upstream;
  double* sums = nullptr;  // The gradient, laid out as the parameters are.
  int sum_count = 0;

  template <class V>
  STDGMRF_INLINE typename V::Whole::Pack Run(Site site) const {
    float shared[kLanes] = {};
    formula.Backpropagate(arguments, site.row, upstream, shared, sums);
    return V::Whole::Load(shared);
  }
};

// slopes = ∂ log|det M| / ∂M, from a recent measurement of M_ii times those off the diagonal. Each
// row of the true slopes has an inner product of 1 with M's, which gives the diagonal. So they are
// exact for a triangular M, and whatever has happened to the rows' scales since.
struct DeterminantSlopes : RowKernel {
  const int* row_begin = nullptr;
  Slices<float> values;
  Slices<float> measured;
  Slices<float> slopes;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const float* value = values[site.step];
    float* slope = slopes[site.step];
    const int diagonal = row_begin[site.row];
    const float reciprocal = 1 / value[diagonal];
    float rest = 1;
    for (int e = diagonal + 1; e < row_begin[site.row + 1]; ++e) {
      slope[e] = measured[site.step][e] * reciprocal;
      rest -= value[e] * slope[e];
    }
    slope[diagonal] = rest * reciprocal;
  }
};

template <class From, class To>
struct ConvertNumbers : RowKernel {
  const From* from = nullptr;
  To* to = nullptr;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    to[site.row] = static_cast<To>(from[site.row]);
  }
};

}  // namespace stdgmrf
