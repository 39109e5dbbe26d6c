#include "core/adjust/kriged_sensor.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

// Shares of kriging's variance: what each of the line's two coefficients is expected to explain,
// and what is left.
constexpr double kCoefficientShare = 0.25;
constexpr double kResidualShare = 0.7;
constexpr double kResidualBelief = 30;  // Readings' worth.
// Residuals persist, so this many readings say as much about the line as one independent one.
constexpr double kReadingsPerDraw = 10;
// Far from the readings, the line has drifted and the solver is too sure.
constexpr double kDrift = 1.3;
constexpr double kMostOfSolvedVariance = 2;
constexpr int kRounds = 3;
constexpr double kTiny = 1e-12;  // For constant readings.

// What the node's covariates add to the kriging of its neighbours, which have other ones.
double CovariateEffect(const Estimates& estimates, int step, int node, const Kriging::Place& place,
                       std::span<const double> effects) {
  double sum = 0;
  for (size_t covariate = 0; covariate < effects.size(); ++covariate) {
    const auto at = [&](int where) {
      return estimates.inputs.covariates[estimates.Cell(step, where) * effects.size() + covariate];
    };
    for (size_t i = 0; i < place.nodes.size(); ++i)
      sum += effects[covariate] * place.weights[i] * (at(node) - at(place.nodes[i]));
  }
  return sum;
}

}  // namespace

std::vector<Gaussian> KrigeSensor(const Estimates& estimates, const Kriging& model, int node,
                                  std::span<const double> effects) {
  const Kriging::Place place = model.LocateFromOthers(node);
  std::vector<Gaussian> kriged(estimates.inputs.steps);
  for (int step = 0; step < estimates.inputs.steps; ++step) {
    kriged[step] = model.At(step, place, /*with_noise=*/false);
    kriged[step].mean += CovariateEffect(estimates, step, node, place, effects);
  }
  return kriged;
}

void FitToReadings(const Estimates& estimates, int node, double solved_variance,
                   std::vector<Gaussian>& kriged) {
  const Inputs& inputs = estimates.inputs;
  double center = 0;
  double kriging_variance = kTiny;
  for (const auto& [mean, sd] : kriged) {
    center += mean / inputs.steps;
    kriging_variance += sd * sd / inputs.steps;
  }
  double spread = kTiny;
  for (const Gaussian& own : kriged) spread += std::pow(own.mean - center, 2) / inputs.steps;
  const auto features = [&](const Gaussian& own) {
    return Eigen::Vector2d(1, (own.mean - center) / std::sqrt(spread));
  };

  Eigen::Matrix2d gram = Eigen::Matrix2d::Zero();
  Eigen::Vector2d pull = Eigen::Vector2d::Zero();
  double squares = 0;
  for (int step = 0; step < inputs.steps; ++step) {
    if (!inputs.At(step, node).present()) continue;
    const double miss = inputs.At(step, node).value - kriged[step].mean;
    const Eigen::Vector2d own = features(kriged[step]);
    gram += own * own.transpose();
    pull += miss * own;
    squares += miss * miss;
  }
  const double count = gram(0, 0);
  if (count == 0) return;

  // A Bayesian regression of the misses, which finds the line and the residual variance in turn.
  const Eigen::Matrix2d prior =
      Eigen::Matrix2d::Identity() / (kCoefficientShare * kriging_variance);
  const double expected =
      std::min(kResidualShare * kriging_variance, kMostOfSolvedVariance * solved_variance);
  double residual = expected;
  Eigen::Matrix2d covariance;
  Eigen::Vector2d line;
  for (int round = 0; round < kRounds; ++round) {
    const double precision = 1 / (kReadingsPerDraw * residual);
    covariance = (precision * gram + prior).inverse();
    line = covariance * pull * precision;
    const double left = std::max(squares - 2 * line.dot(pull) + line.dot(gram * line), 0.0);
    residual = (left + kResidualBelief * expected) / (count + kResidualBelief);
  }
  const double signal =
      std::max(kDrift * residual - std::pow(estimates.noise_sd[node], 2), residual / 4);
  for (Gaussian& own : kriged) {
    const Eigen::Vector2d at = features(own);
    const double roughness = own.sd * own.sd / kriging_variance;
    own = {own.mean + line.dot(at), std::sqrt(signal * roughness + at.dot(covariance * at))};
  }
}

}  // namespace stdgmrf
