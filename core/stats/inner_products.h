// Sums of products of series, with the widest instructions that the processor has.

#pragma once

#include <Eigen/Core>

namespace stdgmrf {

// left * rightᵀ. Each has a row for each series, and a column for each example.
Eigen::MatrixXd InnerProducts(const Eigen::Ref<const Eigen::MatrixXd>& left,
                              const Eigen::Ref<const Eigen::MatrixXd>& right);

// series * seriesᵀ, at half the cost.
Eigen::MatrixXd Gram(const Eigen::Ref<const Eigen::MatrixXd>& series);

}  // namespace stdgmrf
