// Predicts a series at one step from its means over some blocks of other steps, by simple kriging:
//
//   mean = kᵀ K⁻¹ m,   variance = C(0) - kᵀ K⁻¹ k
//
// m has the blocks' means, K their covariances, and k their covariances with the step. All follow
// from the autocovariance C. Blocks grow with distance, so a dozen of them cover hundreds of steps,
// and the cost does not depend on their lengths. With a block on each side this bridges a gap. With
// blocks a day and a week back it is a seasonal autoregression.
//
// C gets a constant, of three times the variance, since a level may have moved since training. So a
// prediction returns to the level of the blocks rather than to that of the whole record.

#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/stats/moments.h"

namespace stdgmrf {

struct Block {
  int first = 0;
  int count = 1;
  int stride = 1;
};

inline constexpr int kMostBlocks = 12;
using Blocks = absl::InlinedVector<Block, kMostBlocks>;

// Of a series with a mean of zero, at the lags below `lags`. It is positive definite.
std::vector<float> Autocovariance(const Eigen::VectorXf& series, int lags);

class TimeKriging {
 public:
  // `covariance` counts as zero beyond its end.
  TimeKriging(std::span<const float> covariance, const Eigen::VectorXf& series);

  // The step may lie beyond the series, but the blocks may not.
  Gaussian At(int step, const Blocks& blocks) const;
  double Covariance(int lag) const;

 private:
  double VarianceOfSum(int count) const;
  double CovarianceOfSums(Block a, Block b) const;
  double Sum(Block block) const;

  std::vector<double> variances_;  // Of the sum of as many successive steps as the index.
  std::vector<double> sums_;       // Of the steps before the index.
  double level_variance_;
};

}  // namespace stdgmrf
