#include "core/adjust/site_line.h"

#include <Eigen/LU>
#include <array>
#include <cmath>

namespace stdgmrf {
namespace {

// Sites differ by far more than a Gaussian allows, so each of the three variances has a prior that
// is worth only this many draws. That makes each term a Student's t.
constexpr double kPriorDraws = 3;
// In sd. A kriging that is flat in training must not give the line a slope without bound.
constexpr double kLeastSpread = 0.3;
constexpr int kRounds = 10;
constexpr double kTiny = 1e-12;  // For constant readings.

// The regression of a node's misses on 1 and its standardised kriging, at the steps it was read.
struct Regression {
  Regression(const Estimates& estimates, const KrigedSeries& series) {
    const auto steps = static_cast<double>(series.steps.size());
    for (const Kriged& own : series.steps) {
      center += own.mean / steps;
      kriging_variance += own.residual_sd * own.residual_sd / steps;
    }
    double variance = kLeastSpread * kLeastSpread;
    for (const Kriged& own : series.steps) variance += std::pow(own.mean - center, 2) / steps;
    spread = std::sqrt(variance);
    for (int step = 0; step < std::ssize(series.steps); ++step) {
      if (!estimates.inputs.At(step, series.node).present()) continue;
      const double kriged = series.steps[step].mean;
      const Eigen::Vector2d& own = features.emplace_back(1, (kriged - center) / spread);
      misses.push_back(estimates.Mean(step, series.node) - kriged);
      gram += own * own.transpose();
      pull += misses.back() * own;
      squares += misses.back() * misses.back();
    }
  }

  double count() const { return gram(0, 0); }
  double SquaresAbout(const Eigen::Vector2d& line) const {
    return std::max(squares - 2 * line.dot(pull) + line.dot(gram * line), 0.0);
  }

  double center = 0;
  double spread = 0;
  double kriging_variance = kTiny;
  std::vector<Eigen::Vector2d> features;
  std::vector<double> misses;
  Eigen::Matrix2d gram = Eigen::Matrix2d::Zero();
  Eigen::Vector2d pull = Eigen::Vector2d::Zero();
  double squares = 0;
};

}  // namespace

LinePrior FitLinePrior(const Estimates& estimates, std::span<const KrigedSeries> well_read) {
  constexpr size_t kBlocks = 4;
  if (well_read.empty()) return {};
  Eigen::Array3d variances = Eigen::Array3d::Constant(kTiny);  // Level, slope and residual.
  double long_run_variance = 0;
  for (const KrigedSeries& series : well_read) {
    const Regression own(estimates, series);
    // The ridge, of one reading's worth, only keeps the slope of a flat series finite.
    const Eigen::Vector2d line =
        (own.gram + Eigen::Vector2d(0, 1).asDiagonal().toDenseMatrix()).inverse() * own.pull;
    variances +=
        Eigen::Array3d(line[0] * line[0], line[1] * line[1], own.SquaresAbout(line) / own.count()) /
        own.kriging_variance;
    // The sum of b residuals has τ b times their variance. The level takes one block's worth away.
    std::array<double, kBlocks> sums = {};
    for (size_t i = 0; i < own.misses.size(); ++i)
      sums[i * kBlocks / own.misses.size()] += own.misses[i] - line.dot(own.features[i]);
    for (const double sum : sums)
      long_run_variance +=
          sum * sum * kBlocks / (kBlocks - 1) / (own.count() * own.kriging_variance);
  }
  const Eigen::Array3d shares = variances / variances.sum();
  return {shares[0], shares[1], shares[2], std::max(long_run_variance / variances[2], 1.0)};
}

SiteLine FitSiteLine(const Estimates& estimates, const LinePrior& prior,
                     const KrigedSeries& series) {
  const Regression own(estimates, series);
  const double draws = prior.Independent(own.count());
  const Eigen::Array2d expected =
      own.kriging_variance * Eigen::Array2d(prior.level_share, prior.slope_share);
  const double expected_residual = own.kriging_variance * prior.residual_share;

  // Finds the line given the three variances, and the variances given the line, in turn.
  Eigen::Array2d variances = expected;
  double residual = expected_residual;
  Eigen::Matrix2d covariance;
  Eigen::Vector2d line;
  for (int round = 0; round < kRounds; ++round) {
    const double precision = draws / (own.count() * residual);
    covariance = (precision * own.gram + variances.inverse().matrix().asDiagonal().toDenseMatrix())
                     .inverse();
    line = covariance * own.pull * precision;
    variances = (kPriorDraws * expected + line.array().square() + covariance.diagonal().array()) /
                (kPriorDraws + 1);
    const double left = (own.SquaresAbout(line) + (covariance * own.gram).trace()) / own.count();
    residual = (kPriorDraws * expected_residual + draws * left) / (kPriorDraws + draws);
  }

  // From the standardised kriging back to the kriging itself.
  Eigen::Matrix2d to_kriging;
  to_kriging << 1, -own.center / own.spread, 0, 1 / own.spread;
  line = to_kriging * line;
  covariance = to_kriging * covariance * to_kriging.transpose();
  return {line[0],          line[1],          covariance(0, 0),
          covariance(1, 1), covariance(0, 1), residual / own.kriging_variance};
}

}  // namespace stdgmrf
