#include "core/stats/ridge.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "base/check.h"

namespace stdgmrf {

Ridge::Ridge(Eigen::Index terms)
    : gram_(Eigen::MatrixXd::Zero(terms, terms)), moments_(Eigen::VectorXd::Zero(terms)) {}

Ridge::Ridge(const Eigen::Ref<const Eigen::MatrixXd>& terms,
             const Eigen::Ref<const Eigen::VectorXd>& targets)
    : Ridge(terms.rows()) {
  STDGMRF_CHECK(terms.cols() == targets.size());
  if (targets.size() == 0) return;
  gram_.selfadjointView<Eigen::Lower>().rankUpdate(terms);
  gram_.triangularView<Eigen::StrictlyUpper>() = gram_.transpose();
  moments_ = terms * targets;
  target_squares_ = targets.squaredNorm();
}

Ridge& Ridge::Add(const Ridge& other, double weight) {
  STDGMRF_CHECK(other.size() == size());
  gram_ += weight * other.gram_;
  moments_ += weight * other.moments_;
  target_squares_ += weight * other.target_squares_;
  return *this;
}

Eigen::MatrixXd Ridge::Covariance(const Eigen::VectorXd& penalties) const {
  STDGMRF_CHECK(penalties.size() == size());
  Eigen::MatrixXd system = gram_;
  system.diagonal() += penalties;
  // Terms come in any unit, so they are brought to one size first.
  const Eigen::VectorXd scales = system.diagonal().unaryExpr(
      [](double square) { return square > 0 ? 1 / std::sqrt(square) : 0; });
  system = scales.asDiagonal() * system * scales.asDiagonal();
  return scales.asDiagonal() * system.ldlt().solve(scales.asDiagonal().toDenseMatrix());
}

Eigen::VectorXd Ridge::Solve(const Eigen::VectorXd& penalties, const Eigen::VectorXd& prior) const {
  if (prior.size() == 0) return Covariance(penalties) * moments_;
  return prior + Covariance(penalties) * (moments_ - gram_ * prior);
}

// By coordinate descent.
Eigen::VectorXd Ridge::SolveNonNegative(const Eigen::VectorXd& penalties,
                                        const Eigen::VectorXd& prior) const {
  constexpr int kSweeps = 200;
  Eigen::VectorXd weights = prior;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (int k = 0; k < weights.size(); ++k) {
      const double slope =
          moments_[k] - gram_.col(k).dot(weights) + penalties[k] * (prior[k] - weights[k]);
      weights[k] = std::max(weights[k] + slope / (gram_(k, k) + penalties[k]), 0.0);
    }
  }
  return weights;
}

double Ridge::Loss(const Eigen::VectorXd& weights) const {
  // Rounding may take a perfect fit below zero.
  return std::max(target_squares_ - 2 * weights.dot(moments_) + weights.dot(gram_ * weights), 0.0);
}

}  // namespace stdgmrf
