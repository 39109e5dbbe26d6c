// Other ways to the same posterior, in double precision, on one thread.

#pragma once

#include <Eigen/SparseCore>

#include "core/solve/posterior_system.h"
#include "tests/bench/workload.h"

namespace stdgmrf {

struct ExactMoments {
  Eigen::VectorXd mean;
  Eigen::VectorXd variance;
};

class SparseModel {
 public:
  using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  SparseModel(Backend& backend, const Workload& work);

  // Multiply-adds in one product with the posterior precision.
  int64_t Multiplications() const;
  // Layer by layer, as the paper does it.
  void Multiply(const Eigen::VectorXd& in, Eigen::VectorXd& out) const;

  // The paper's recipe: unpreconditioned CG, for the mean and for each of 100 samples. It is told
  // the answer, so that it stops as early as it may, and gives up after `most_seconds`. Returns the
  // seconds of the mean and a hundred times those of one sample.
  double TimeThePapersRecipe(const ExactMoments& exact, double most_seconds) const;
  // A supernodal factor, with variances from 200 samples, which puts the sd within 5%.
  ExactMoments ByCholmod() const;
  // The Kalman smoother in information form, which is the quickest for this model, on OpenBLAS.
  ExactMoments ByKalmanSmoother() const;

 private:
  using Stack = std::vector<Matrix>;

  Matrix Composed(const Stack& stack) const;
  // [-S F_p ... -S F_1, S]
  Matrix Whitening() const;

  int64_t nodes_;
  int steps_;
  int order_;
  Stack initial_;
  Stack spatial_;
  std::vector<Stack> lags_;
  Eigen::VectorXd precision_;
  Eigen::VectorXd information_;  // W times the mean.
};

}  // namespace stdgmrf
