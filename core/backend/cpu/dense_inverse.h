// Inverts a small dense matrix by Gauss-Jordan, in blocks, so that the work is in dense_product.h.

#pragma once

#include <span>

namespace stdgmrf {

// In place, and without pivoting. The matrix has a row for each of `pivots`, which it sets. Rows
// lie `stride` apart, and are padded with zeros to PadToDenseColumns.
void InvertDense(double* matrix, int stride, std::span<double> pivots);

}  // namespace stdgmrf
