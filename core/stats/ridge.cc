#include "core/stats/ridge.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "base/check.h"
#include "core/stats/inner_products.h"

namespace stdgmrf {

Ridge::Ridge(Eigen::Index terms)
    : gram_(Eigen::MatrixXd::Zero(terms, terms)), moments_(Eigen::VectorXd::Zero(terms)) {}

Ridge::Ridge(const Eigen::Ref<const Eigen::MatrixXd>& terms,
             const Eigen::Ref<const Eigen::VectorXd>& targets)
    : gram_(Gram(terms)), moments_(terms * targets), target_squares_(targets.squaredNorm()) {}

Ridge& Ridge::Add(const Ridge& other, double weight) {
  STDGMRF_CHECK(other.size() == size());
  gram_ += weight * other.gram_;
  moments_ += weight * other.moments_;
  target_squares_ += weight * other.target_squares_;
  return *this;
}

template <class Right>
Right Ridge::Divided(const Eigen::VectorXd& penalties, const Right& right) const {
  STDGMRF_CHECK(penalties.size() == size());
  Eigen::MatrixXd system = gram_;
  system.diagonal() += penalties;
  // Terms come in any unit, so they are brought to one size first.
  const Eigen::VectorXd scales = system.diagonal().unaryExpr(
      [](double square) { return square > 0 ? 1 / std::sqrt(square) : 0; });
  system = scales.asDiagonal() * system * scales.asDiagonal();
  return scales.asDiagonal() * system.ldlt().solve(Right(scales.asDiagonal() * right));
}

Eigen::MatrixXd Ridge::Covariance(const Eigen::VectorXd& penalties) const {
  return Divided<Eigen::MatrixXd>(penalties, Eigen::MatrixXd::Identity(size(), size()));
}

Eigen::VectorXd Ridge::Solve(const Eigen::VectorXd& penalties, const Eigen::VectorXd& prior) const {
  if (prior.size() == 0) return Divided(penalties, moments_);
  return prior + Divided<Eigen::VectorXd>(penalties, moments_ - gram_ * prior);
}

// By coordinate descent.
Eigen::VectorXd Ridge::SolveNonNegative(const Eigen::VectorXd& penalties,
                                        const Eigen::VectorXd& prior) const {
  constexpr int kSweeps = 200;
  constexpr double kSettled = 1e-7;
  Eigen::VectorXd weights = prior;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    double moved = 0;
    for (int k = 0; k < weights.size(); ++k) {
      const double slope =
          moments_[k] - gram_.col(k).dot(weights) + penalties[k] * (prior[k] - weights[k]);
      const double move = std::max(slope / (gram_(k, k) + penalties[k]), -weights[k]);
      weights[k] += move;
      moved += std::abs(move);
    }
    if (moved <= kSettled * weights.sum()) break;
  }
  return weights;
}

double Ridge::Loss(const Eigen::VectorXd& weights) const {
  // Rounding may take a perfect fit below zero.
  return std::max(target_squares_ - 2 * weights.dot(moments_) + weights.dot(gram_ * weights), 0.0);
}

}  // namespace stdgmrf
