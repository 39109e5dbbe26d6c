#include "core/corrections/experts/time_kriging.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

// Of the variance. It keeps the system regular when blocks overlap, or the series is very smooth.
constexpr double kNugget = 1e-5;
// Also of the variance: that of the level.
constexpr double kLevelShare = 3;

}  // namespace

std::vector<float> Autocovariance(const Eigen::VectorXf& series, int lags) {
  const auto steps = static_cast<int>(series.size());
  std::vector<float> covariance(std::min(lags, steps));
  for (int lag = 0; lag < std::ssize(covariance); ++lag) {
    // A lag that the series holds only a few times is mostly luck, and is faded.
    const double fade = std::exp(-3.0 * lag / steps);
    covariance[lag] =
        static_cast<float>(fade * series.head(steps - lag).dot(series.tail(steps - lag)) / steps);
  }
  return covariance;
}

TimeKriging::TimeKriging(std::span<const float> covariance, const Eigen::VectorXf& series)
    : variances_(covariance.size() + 1),
      sums_(series.size() + 1),
      level_variance_(kLevelShare * covariance[0]) {
  double growth = 0;
  for (size_t lag = 0; lag < covariance.size(); ++lag) {
    growth += covariance[lag] * (lag == 0 ? 1 + kNugget : 2);
    variances_[lag + 1] = variances_[lag] + growth;
  }
  for (int step = 0; step < series.size(); ++step) sums_[step + 1] = sums_[step] + series[step];
}

double TimeKriging::VarianceOfSum(int count) const {
  const int last = static_cast<int>(variances_.size()) - 1;
  count = std::abs(count);
  const double of_level = level_variance_ * count * count;
  if (count <= last) return of_level + variances_[count];
  return of_level + variances_[last] + (count - last) * (variances_[last] - variances_[last - 1]);
}

double TimeKriging::Covariance(int lag) const { return CovarianceOfSums({0}, {lag}); }

double TimeKriging::CovarianceOfSums(Block a, Block b) const {
  if (a.stride == 1 && b.stride == 1) {
    const int apart = a.first - b.first;
    return (VarianceOfSum(apart + a.count) + VarianceOfSum(apart - b.count) - VarianceOfSum(apart) -
            VarianceOfSum(apart + a.count - b.count)) /
           2;
  }
  if (a.stride == 1) std::swap(a, b);
  double sum = 0;
  for (int i = 0; i < a.count; ++i) sum += CovarianceOfSums({a.first + i * a.stride}, b);
  return sum;
}

double TimeKriging::Sum(Block block) const {
  if (block.stride == 1) return sums_[block.first + block.count] - sums_[block.first];
  double sum = 0;
  for (int i = 0; i < block.count; ++i) sum += Sum({block.first + i * block.stride});
  return sum;
}

// Elimination of the blocks, one at a time, leaves the step's own mean and variance. A block that
// adds nothing to those before it is passed over.
Gaussian TimeKriging::At(int step, const Blocks& blocks) const {
  const int count = static_cast<int>(blocks.size());
  const auto block = [&](int i) { return i < count ? blocks[i] : Block{step}; };
  Eigen::Matrix<double, kMostBlocks + 1, kMostBlocks + 1> system;
  Eigen::Matrix<double, kMostBlocks + 1, 1> surprises;
  for (int j = 0; j <= count; ++j) {
    surprises[j] = j < count ? Sum(blocks[j]) : 0;
    for (int i = j; i <= count; ++i) system(i, j) = CovarianceOfSums(block(i), block(j));
  }
  const double least = kNugget * variances_[1] / 2;
  for (int j = 0; j < count; ++j) {
    if (system(j, j) <= least * blocks[j].count) continue;
    const double precision = 1 / system(j, j);
    for (int k = j + 1; k <= count; ++k) {
      const double gain = system(k, j) * precision;
      surprises[k] -= gain * surprises[j];
      for (int i = k; i <= count; ++i) system(i, k) -= gain * system(i, j);
    }
  }
  return {-surprises[count], std::sqrt(std::max(system(count, count), least))};
}

}  // namespace stdgmrf
