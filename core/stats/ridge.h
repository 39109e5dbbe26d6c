// Ridge regression: weighted least squares, with each weight pulled toward a prior value.
//
//   w = argmin Σ_i c_i (y_i - x_iᵀ w)² + Σ_j λ_j (w_j - prior_j)²
//     = prior + (G + Λ)⁻¹ (b - G prior),   G = Σ c x xᵀ,   b = Σ c y x
//
// It keeps only the sums. So several penalties can be tried without a second look at the examples,
// and a part of them is left out by subtracting its sums.

#pragma once

#include <Eigen/Core>

namespace stdgmrf {

class Ridge {
 public:
  // Without examples.
  explicit Ridge(Eigen::Index terms);
  // `terms` has a column for each example.
  Ridge(const Eigen::Ref<const Eigen::MatrixXd>& terms,
        const Eigen::Ref<const Eigen::VectorXd>& targets);

  // Adds the other's examples, each with this weight c. A weight of -1 takes them out again.
  Ridge& Add(const Ridge& other, double weight = 1);
  // The same examples, each counting `weight` times as much.
  Ridge Weighted(double weight) const { return Ridge(size()).Add(*this, weight); }

  // `penalties` are the λ. An empty prior is zero. A term that is always zero keeps its prior.
  Eigen::VectorXd Solve(const Eigen::VectorXd& penalties, const Eigen::VectorXd& prior = {}) const;
  // The same among the weights that are not negative. The penalties must be positive.
  Eigen::VectorXd SolveNonNegative(const Eigen::VectorXd& penalties,
                                   const Eigen::VectorXd& prior) const;
  // (G + Λ)⁻¹, which is the weights' posterior covariance if each c is a precision.
  Eigen::MatrixXd Covariance(const Eigen::VectorXd& penalties) const;
  // Σ c (y - xᵀ w)²
  double Loss(const Eigen::VectorXd& weights) const;

  Eigen::Index size() const { return moments_.size(); }
  const Eigen::MatrixXd& gram() const { return gram_; }
  const Eigen::VectorXd& moments() const { return moments_; }
  double target_squares() const { return target_squares_; }
  Eigen::VectorXd EvenPenalties(double penalty) const {
    return Eigen::VectorXd::Constant(size(), penalty);
  }

 private:
  // (G + Λ)⁻¹ right
  template <class Right>
  Right Divided(const Eigen::VectorXd& penalties, const Right& right) const;

  Eigen::MatrixXd gram_;     // G
  Eigen::VectorXd moments_;  // b
  double target_squares_ = 0;
};

}  // namespace stdgmrf
