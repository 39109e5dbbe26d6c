#include "core/stats/inner_products.h"

#include <algorithm>

#include "base/check.h"
#include "core/backend/cpu/dense_product.h"

namespace stdgmrf {
namespace {

// With `lower`, what lies above the diagonal may be skipped.
Eigen::MatrixXd PaddedProducts(const Eigen::Ref<const Eigen::MatrixXd>& left,
                               const Eigen::Ref<const Eigen::MatrixXd>& right, bool lower) {
  STDGMRF_CHECK(left.cols() == right.cols());
  // A batch of examples at a time stays in cache.
  constexpr Eigen::Index kBatch = 64;
  const int width = PadToDenseColumns(static_cast<int>(left.rows()));
  Eigen::MatrixXd batch = Eigen::MatrixXd::Zero(width, kBatch);
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(width, right.rows());
  for (Eigen::Index first = 0; first < left.cols() && sums.size() > 0; first += kBatch) {
    const Eigen::Index examples = std::min(kBatch, left.cols() - first);
    batch.topLeftCorner(left.rows(), examples) = left.middleCols(first, examples);
    Multiply({static_cast<int>(right.rows()), width, static_cast<int>(examples),
              right.col(first).data(), 1, right.outerStride(), batch.data(), width, sums.data(),
              width, lower});
  }
  return sums;
}

}  // namespace

Eigen::MatrixXd InnerProducts(const Eigen::Ref<const Eigen::MatrixXd>& left,
                              const Eigen::Ref<const Eigen::MatrixXd>& right) {
  return PaddedProducts(left, right, /*lower=*/false).topRows(left.rows());
}

Eigen::MatrixXd Gram(const Eigen::Ref<const Eigen::MatrixXd>& series) {
  return PaddedProducts(series, series, /*lower=*/true)
      .topRows(series.rows())
      .selfadjointView<Eigen::Lower>();
}

}  // namespace stdgmrf
