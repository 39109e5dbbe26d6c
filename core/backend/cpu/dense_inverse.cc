#include "core/backend/cpu/dense_inverse.h"

#include <Eigen/Core>
#include <algorithm>

#include "core/backend/cpu/dense_product.h"

namespace stdgmrf {
namespace {

constexpr int kPivots = kDenseColumns;  // Eliminated together.

using Panel = Eigen::Matrix<double, Eigen::Dynamic, kPivots, Eigen::RowMajor>;
using PivotBlock = Eigen::Matrix<double, kPivots, kPivots, Eigen::RowMajor>;
using PivotRow = Eigen::Matrix<double, 1, kPivots>;

// It only ever stores whole rows, since a load would have to wait for a part of one.
void InvertBlock(PivotBlock& block, std::span<double> pivots) {
  static const PivotBlock identity = PivotBlock::Identity();
  const auto count = static_cast<int>(pivots.size());
  for (int k = 0; k < count; ++k) {
    pivots[k] = block(k, k);
    const PivotRow others = PivotRow::Ones() - identity.row(k);
    const PivotRow pivot_row =
        (block.row(k).cwiseProduct(others) + identity.row(k)) * (1 / pivots[k]);
    for (int i = 0; i < count; ++i) {
      const double share = block(i, k);
      block.row(i) = block.row(i).cwiseProduct(others) - share * pivot_row;
    }
    block.row(k) = pivot_row;
  }
}

}  // namespace

void InvertDense(double* matrix, int stride, std::span<double> pivots) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const auto size = static_cast<int>(pivots.size());
  const int width = PadToDenseColumns(size);
  auto all = Rows::Map(matrix, size, width, Eigen::OuterStride<>(stride));
  Panel panel(size, kPivots);
  Rows solved(kPivots, width);
  for (int first = 0; first < size; first += kPivots) {
    const int count = std::min(kPivots, size - first);
    auto columns = all.middleCols<kPivots>(first);
    PivotBlock block = PivotBlock::Zero();
    block.topRows(count) = columns.middleRows(first, count);
    InvertBlock(block, pivots.subspan(first, count));
    panel = -columns;
    columns.setZero();
    columns.middleRows(first, count).diagonal().setOnes();
    solved.setZero();
    Multiply({count, width, count, block.data(), kPivots, 1, &all(first, 0), stride, solved.data(),
              width});
    for (const auto& [begin, end] : {std::pair(0, first), std::pair(first + count, size)}) {
      if (begin == end) continue;
      Multiply({end - begin, width, count, &panel(begin, 0), kPivots, 1, solved.data(), width,
                &all(begin, 0), stride});
    }
    all.middleRows(first, count) = solved.topRows(count);
  }
}

}  // namespace stdgmrf
