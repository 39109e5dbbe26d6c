#include "core/corrections/places/site_line.h"

#include <array>
#include <cmath>

#include "core/stats/ridge.h"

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
struct LineRegression {
  LineRegression(const Estimates& estimates, const KrigedSeries& series) {
    const auto steps = static_cast<double>(series.steps.size());
    for (const Kriged& step : series.steps) {
      center += step.mean / steps;
      kriging_variance += step.residual_sd * step.residual_sd / steps;
    }
    double variance = kLeastSpread * kLeastSpread;
    for (const Kriged& step : series.steps) variance += std::pow(step.mean - center, 2) / steps;
    spread = std::sqrt(variance);
    for (int step = 0; step < std::ssize(series.steps); ++step) {
      if (!estimates.inputs.At(step, series.node).present()) continue;
      const double kriged = series.steps[step].mean;
      features.emplace_back(1, (kriged - center) / spread);
      misses.push_back(estimates.Mean(step, series.node) - kriged);
    }
    ridge = Ridge(Eigen::Matrix2Xd::Map(features.at(0).data(), 2, std::ssize(features)),
                  Eigen::VectorXd::Map(misses.data(), std::ssize(misses)));
  }

  double count() const { return static_cast<double>(misses.size()); }

  double center = 0;
  double spread = 0;
  double kriging_variance = kTiny;
  std::vector<Eigen::Vector2d> features;
  std::vector<double> misses;
  Ridge ridge{2};
};

}  // namespace

LinePrior FitLinePrior(const Estimates& estimates, std::span<const KrigedSeries> well_read) {
  constexpr size_t kBlocks = 4;
  if (well_read.empty()) return {};
  Eigen::Array3d variances = Eigen::Array3d::Constant(kTiny);  // Level, slope and residual.
  double long_run_variance = 0;
  for (const KrigedSeries& series : well_read) {
    const LineRegression regression(estimates, series);
    // The ridge, of one reading's worth, only keeps the slope of a flat series finite.
    const Eigen::Vector2d line = regression.ridge.Solve(Eigen::Vector2d(0, 1));
    variances += Eigen::Array3d(line[0] * line[0], line[1] * line[1],
                                regression.ridge.Loss(line) / regression.count()) /
                 regression.kriging_variance;
    // The sum of b residuals has τ b times their variance. The level takes one block's worth away.
    std::array<double, kBlocks> sums = {};
    for (size_t i = 0; i < regression.misses.size(); ++i)
      sums[i * kBlocks / regression.misses.size()] +=
          regression.misses[i] - line.dot(regression.features[i]);
    for (const double sum : sums)
      long_run_variance +=
          sum * sum * kBlocks / (kBlocks - 1) / (regression.count() * regression.kriging_variance);
  }
  const Eigen::Array3d shares = variances / variances.sum();
  return {shares[0], shares[1], shares[2], std::max(long_run_variance / variances[2], 1.0)};
}

SiteLine FitSiteLine(const Estimates& estimates, const LinePrior& prior,
                     const KrigedSeries& series) {
  const LineRegression regression(estimates, series);
  const double draws = prior.Independent(regression.count());
  const Eigen::Array2d expected =
      regression.kriging_variance * Eigen::Array2d(prior.level_share, prior.slope_share);
  const double expected_residual = regression.kriging_variance * prior.residual_share;

  // Finds the line given the three variances, and the variances given the line, in turn.
  Eigen::Array2d variances = expected;
  double residual = expected_residual;
  Eigen::Matrix2d covariance;
  Eigen::Vector2d line;
  for (int round = 0; round < kRounds; ++round) {
    const Ridge weighted = regression.ridge.Weighted(draws / (regression.count() * residual));
    covariance = weighted.Covariance(variances.inverse());
    line = weighted.Solve(variances.inverse());
    variances = (kPriorDraws * expected + line.array().square() + covariance.diagonal().array()) /
                (kPriorDraws + 1);
    const double left =
        (regression.ridge.Loss(line) + (covariance * regression.ridge.gram()).trace()) /
        regression.count();
    residual = (kPriorDraws * expected_residual + draws * left) / (kPriorDraws + draws);
  }

  // From the standardised kriging back to the kriging itself.
  Eigen::Matrix2d to_kriging;
  to_kriging << 1, -regression.center / regression.spread, 0, 1 / regression.spread;
  line = to_kriging * line;
  covariance = to_kriging * covariance * to_kriging.transpose();
  return {line[0],          line[1],          covariance(0, 0),
          covariance(1, 1), covariance(0, 1), residual / regression.kriging_variance};
}

}  // namespace stdgmrf
