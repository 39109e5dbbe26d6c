// Small dense products in double, for the banded factor and the regressions. Their blocks are tens
// of rows wide, where a BLAS call's overhead rivals the work, and Eigen cannot choose an
// instruction set at run time.

#pragma once

#include <cstdint>

namespace stdgmrf {

// The columns of B and C come in multiples of this.
inline constexpr int kDenseColumns = 8;

// C += A B, with B and C in row-major order. A has any strides, so it may be a transpose.
struct DenseProduct {
  int rows = 0;
  int columns = 0;
  int depth = 0;
  const double* a = nullptr;
  int64_t a_row_stride = 0;
  int64_t a_column_stride = 1;
  const double* b = nullptr;
  int64_t b_stride = 0;
  double* c = nullptr;
  int64_t c_stride = 0;
  bool upper = false;  // What lies left of C's diagonal may be skipped.
};

// With the widest instructions that the processor has.
void Multiply(const DenseProduct& product);

inline int PadToDenseColumns(int columns) {
  return (columns + kDenseColumns - 1) / kDenseColumns * kDenseColumns;
}

}  // namespace stdgmrf
