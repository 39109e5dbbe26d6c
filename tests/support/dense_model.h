// The model as dense matrices in double, sharing no kernel, stack or log-determinant with the
// product.

#pragma once

#include <Eigen/Core>
#include <functional>
#include <span>
#include <vector>

#include "tests/support/random_problem.h"

namespace stdgmrf {

// A row for each cell, [step][node], and a column for each lane.
Eigen::MatrixXd LanesOf(const std::vector<float>& field);

struct DenseModel {
  DenseModel(const RandomProblem& problem, std::span<const double> parameters);

  Eigen::MatrixXd Precision() const;
  Eigen::MatrixXd Covariance() const;
  Eigen::VectorXd Mean() const;

  // E log p(x, y) for a mean in column 0, and zero-mean samples in the others. Up to a constant.
  double ExpectedLogJoint(const Eigen::MatrixXd& lanes) const;
  double LogLikelihood() const;  // Up to a constant.
  // The squared innovations and misfits of x, with a row for each sensor and a column for each
  // step.
  Eigen::MatrixXd SquaredResiduals(const Eigen::VectorXd& x, int steps) const;

  Eigen::MatrixXd g;  // z = g x + b
  Eigen::VectorXd b;
  Eigen::MatrixXd h;            // The rows of H that were read, divided by their noise sd.
  Eigen::VectorXd y;            // Likewise.
  double log_determinants = 0;  // Of g, and of R^(-1/2).
};

using Objective = std::function<double(std::span<const double>)>;

std::vector<double> FiniteDifferences(const Objective& objective, std::vector<double> point,
                                      double step = 1e-6);

// The largest difference, relative to the size of the expected entry or, if that is larger, a
// hundredth of the largest one.
double GradientError(std::span<const double> expected, std::span<const double> gradient);

}  // namespace stdgmrf
