// Register-blocked loops for dense matrices. instruction_set.cc compiles them for each target.

#pragma once

#include "core/backend/cpu/dense_product.h"
#include "core/backend/kernels/layer_kernels.h"

namespace stdgmrf {

// kWidth is the number of doubles in a register.
template <int kWidth>
struct DenseTiles {
  // Unaligned, and read in place: with memcpy, GCC moves AVX2 sums through the stack in halves.
  // NOLINTNEXTLINE(modernize-use-using): GCC ignores a dependent vector_size on an alias.
  typedef double Doubles __attribute__((vector_size(kWidth * sizeof(double)), aligned(8)));

  template <int kRows, int kVectors>
  static STDGMRF_INLINE void Block(const DenseProduct& p, int row, int column) {
    Doubles sum[kRows][kVectors];
    double* c = p.c + row * p.c_stride + column;
#pragma GCC unroll 6
    for (int i = 0; i < kRows; ++i) {
      for (int v = 0; v < kVectors; ++v)
        sum[i][v] = reinterpret_cast<const Doubles*>(c + i * p.c_stride)[v];
    }
    const double* a = p.a + row * p.a_row_stride;
    const double* b = p.b + column;
    for (int k = 0; k < p.depth; ++k, a += p.a_column_stride, b += p.b_stride) {
      Doubles right[kVectors];
      for (int v = 0; v < kVectors; ++v) right[v] = reinterpret_cast<const Doubles*>(b)[v];
      for (int i = 0; i < kRows; ++i) {
        for (int v = 0; v < kVectors; ++v) sum[i][v] += a[i * p.a_row_stride] * right[v];
      }
    }
#pragma GCC unroll 6
    for (int i = 0; i < kRows; ++i) {
      for (int v = 0; v < kVectors; ++v)
        reinterpret_cast<Doubles*>(c + i * p.c_stride)[v] = sum[i][v];
    }
  }

  template <int kRows>
  static STDGMRF_INLINE void Band(const DenseProduct& p, int row) {
    constexpr int kMostVectors = kWidth == 8 ? 4 : 2;
    int column = p.upper ? row / kWidth * kWidth : 0;
    for (; column + kMostVectors * kWidth <= p.columns; column += kMostVectors * kWidth)
      Block<kRows, kMostVectors>(p, row, column);
    if constexpr (kMostVectors > 2) {
      for (; column + 2 * kWidth <= p.columns; column += 2 * kWidth)
        Block<kRows, 2>(p, row, column);
    }
    if (column < p.columns) Block<kRows, 1>(p, row, column);
  }

  static STDGMRF_INLINE void Run(const DenseProduct p) {
    int row = 0;
    for (; row + 6 <= p.rows; row += 6) Band<6>(p, row);
    for (; row + 2 <= p.rows; row += 2) Band<2>(p, row);
    if (row < p.rows) Band<1>(p, row);
  }
};

// LayerProduct on a complete graph whose values all steps share. Rows then read the same cells, so
// each load serves kRows of them. Every sum is taken in the body's order, and so has its result.
template <class V, int kRows, int kSteps>
STDGMRF_INLINE void CompleteLayerProduct(const LayerProduct& body, Site site) {
  const int64_t nodes = body.pattern.rows;
  // A row holds its diagonal and then the other columns, so those before the diagonal sit one late.
  const float* values = body.values[0] + site.row * nodes;
  const float* cells = body.in.Cell(site, 0);
  const auto load = [&](int64_t column, int k) {
    return V::Load(cells + column * kLanes + k * body.in.slices.stride);
  };
  typename V::Pack sum[kRows][kSteps];
  for (int i = 0; i < kRows; ++i) {
    const float bias = body.with_bias ? body.values[0][nodes * nodes + site.row + i] : 0;
    for (int k = 0; k < kSteps; ++k)
      sum[i][k] = V::Splat(bias) * body.in.MeanLanes<V>(site) +
                  V::Splat(values[i * nodes]) * load(site.row + i, k);
  }
  const auto add = [&](int64_t column, const auto& value_of) {
    typename V::Pack in[kSteps];
    for (int k = 0; k < kSteps; ++k) in[k] = load(column, k);
    for (int i = 0; i < kRows; ++i) {
      const auto value = V::Splat(value_of(i));
      for (int k = 0; k < kSteps; ++k) sum[i][k] = sum[i][k] + value * in[k];
    }
  };
  for (int64_t j = 0; j < site.row; ++j) add(j, [&](int i) { return values[i * nodes + j + 1]; });
  for (int d = 0; d < kRows; ++d) {
    add(site.row + d,
        [&](int i) { return i == d ? 0 : values[i * nodes + site.row + d + (d < i ? 1 : 0)]; });
  }
  for (int64_t j = site.row + kRows; j < nodes; ++j)
    add(j, [&](int i) { return values[i * nodes + j]; });
  for (int i = 0; i < kRows; ++i) {
    for (int k = 0; k < kSteps; ++k)
      body.Finish<V>({site.step + k, site.row + i, 0, site.slot + k}, sum[i][k]);
  }
}

}  // namespace stdgmrf
