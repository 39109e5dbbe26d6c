#include "core/corrections/forecast/forecast_regression.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/stats/calibrator.h"
#include "core/stats/quantiles.h"
#include "core/stats/ridge.h"

namespace stdgmrf {
namespace {

constexpr int kPieces = 5;
constexpr int kGaussNewtonSteps = 2;
constexpr double kRecency = 1.5;  // The logarithm of the last example's weight over the first's.
constexpr double kSecant = 0.3;   // In sd, to each side.
// Of the node's mean slope. At a floor the slope is zero, and an example would have no pull.
constexpr double kLeastSlope = 0.05;
constexpr size_t kMostForSpread = 10'000;
constexpr size_t kMostForExperts = 1500;

using TermVector = Eigen::Matrix<double, kForecastTerms, 1>;

int PieceOf(const ForecastExample& example) {
  return std::min(static_cast<int>(example.time * kPieces), kPieces - 1);
}

double SlopeAt(const ValueTransform& transform, double u) {
  return (transform.Inverse(u + kSecant) - transform.Inverse(u - kSecant)) / (2 * kSecant);
}

// Each node's root mean square slope, which turns its unit into that of the standardised scale.
std::vector<double> NodeSlopes(std::span<const ForecastExample> examples) {
  const int nodes = std::ranges::max(examples, {}, &ForecastExample::node).node + 1;
  std::vector<double> slopes(nodes);
  std::vector<int> counts(nodes);
  for (const ForecastExample& example : examples) {
    slopes[example.node] +=
        std::pow(SlopeAt(example.transform, example.transform.Forward(example.reading)), 2);
    ++counts[example.node];
  }
  for (int node = 0; node < nodes; ++node)
    slopes[node] = std::sqrt(slopes[node] / std::max(counts[node], 1)) + 1e-150;
  return slopes;
}

// One of the two regressions. Its arguments must outlive it.
class Regression {
 public:
  Regression(std::span<const ForecastExample> examples, std::span<const double> node_slopes,
             int index, double draws)
      : examples_(examples), node_slopes_(node_slopes), index_(index), draws_(draws) {
    fit_ = Step(/*first=*/true);
    double loss = Loss();
    for (int step = 0; step < kGaussNewtonSteps; ++step) {
      const Weights before = fit_;
      const Weights full = Step(/*first=*/false);
      // A heavy tail can make the full step overshoot.
      for (const double share : {1.0, 0.3, 0.0}) {
        fit_ = before + share * (full - before);
        if (share == 0) return;
        if (const double now = Loss(); now <= loss) {
          loss = now;
          break;
        }
      }
    }
  }

  std::array<double, kForecastTerms> weights() const {
    std::array<double, kForecastTerms> all = {};
    TermVector::Map(all.data()) = fit_.col(kPieces);
    return all;
  }

  // By the weights that were fitted without the example's piece of the record.
  double PredictLeftOut(const ForecastExample& example) const {
    return Predict(example, PieceOf(example));
  }

 private:
  // A column without each piece, and last the one from all of them.
  using Weights = Eigen::Matrix<double, kForecastTerms, kPieces + 1>;

  TermVector TermsOf(const ForecastExample& example) const {
    return Eigen::Matrix<float, kForecastTerms, 1>::Map(example.terms[index_].terms.data())
        .cast<double>();
  }

  double Predict(const ForecastExample& example, int column) const {
    return example.terms[index_].offset + TermsOf(example).dot(fit_.col(column));
  }

  double Loss() const {
    double sum = 0;
    for (const ForecastExample& example : examples_) {
      const double miss = example.reading - example.transform.Inverse(Predict(example, kPieces));
      sum += std::exp(kRecency * example.time) * std::pow(miss / node_slopes_[example.node], 2);
    }
    return sum;
  }

  // The first step regresses the transformed readings, which is a safe start.
  Ridge Linearise(std::span<const ForecastExample> piece, bool first) const {
    Eigen::MatrixXd terms(kForecastTerms, piece.size());
    Eigen::VectorXd targets(piece.size());
    for (Eigen::Index column = 0; const ForecastExample& example : piece) {
      const double offset = example.terms[index_].offset;
      const double at = first ? offset : Predict(example, kPieces);
      const double slope =
          std::max(SlopeAt(example.transform, at), kLeastSlope * node_slopes_[example.node]);
      const double target = first ? example.transform.Forward(example.reading)
                                  : at + (example.reading - example.transform.Inverse(at)) / slope;
      const double root_weight =
          std::exp(kRecency * example.time / 2) * slope / node_slopes_[example.node];
      terms.col(column) = root_weight * TermsOf(example);
      targets[column++] = root_weight * (target - offset);
    }
    return {terms, targets};
  }

  Weights Step(bool first) const {
    std::vector<Ridge> pieces;
    Ridge all(kForecastTerms);
    for (int piece = 0; piece < kPieces; ++piece)
      all.Add(
          pieces.emplace_back(Linearise({std::ranges::lower_bound(examples_, piece, {}, PieceOf),
                                         std::ranges::upper_bound(examples_, piece, {}, PieceOf)},
                                        first)));
    Weights best = Weights::Zero();
    double least = HUGE_VAL;
    // Each is the precision of a prior on the weights.
    for (const double precision : {10.0, 30.0, 100.0, 300.0, 1e3, 1e4}) {
      const Eigen::VectorXd ridge =
          all.EvenPenalties(precision * all.target_squares() / draws_ + 1e-12);
      Weights weights;
      double loss = 0;
      for (int piece = 0; piece < kPieces; ++piece) {
        weights.col(piece) = Ridge(all).Add(pieces[piece], -1).Solve(ridge);
        loss += pieces[piece].Loss(weights.col(piece));
      }
      weights.col(kPieces) = all.Solve(ridge);
      if (loss < least) least = loss, best = weights;
    }
    return best;
  }

  std::span<const ForecastExample> examples_;
  std::span<const double> node_slopes_;
  int index_;
  double draws_;
  Weights fit_;
};

struct LeftOutForecast {
  double SdFor(const std::array<double, kSpreadTerms>& weights) const {
    return example->exact_sd * std::exp(WeightedSum(example->roughness, weights));
  }
  // The distance from the centre of a forecast with this sd to the reading, in sd.
  double Miss(double prediction, double sd) const {
    const ValueTransform& transform = example->transform;
    return transform.MissInSd({transform.CenterFor(prediction, sd), sd}, example->reading);
  }

  const ForecastExample* example;
  double level_free;
  double mean;
};

// The regression on the model's own run has been helped by parameters that saw these steps. The
// level-free one has not, so its errors are the honest guide to the spread.
std::array<double, kSpreadTerms> FitSpread(std::span<const LeftOutForecast> forecasts,
                                           double draws) {
  using Vector = Eigen::Matrix<double, kSpreadTerms, 1>;
  constexpr int kRounds = 4;
  constexpr double kMeanMiss = 0.8;  // Of a standard normal.
  constexpr double kWildMiss = 8;
  const Vector prior(0, 0.15, 0.25, 0.4);
  const Vector ridge = (0.3 + 2 / draws) * Vector(0, 1, 1, 1);
  const auto count = static_cast<double>(forecasts.size());
  std::array<double, kSpreadTerms> weights = {};
  Vector::MapType fitted(weights.data());
  fitted = prior;
  Eigen::MatrixXd terms(kSpreadTerms, forecasts.size());
  for (Eigen::Index column = 0; const LeftOutForecast& forecast : forecasts)
    terms.col(column++) =
        Eigen::Matrix<float, kSpreadTerms, 1>::Map(forecast.example->roughness.data())
            .cast<double>();
  Eigen::ArrayXd misses(forecasts.size());
  for (int round = 0;; ++round) {
    for (Eigen::Index column = 0; const LeftOutForecast& forecast : forecasts)
      misses[column++] = forecast.Miss(forecast.level_free, forecast.SdFor(weights));
    if (round == kRounds) break;
    const Eigen::VectorXd excess = misses.min(kWildMiss) / kMeanMiss - 1;
    fitted += Ridge(terms, excess).Solve(count * ridge, prior - fitted).cwiseMin(1);
  }
  Calibrator calibrator;
  for (const double miss : misses) calibrator.Add(miss);
  // The fewer such spans the record holds, the likelier it is that the next is unlike them all.
  const double doubt = 1 + 1 / std::sqrt(draws);
  weights[0] += std::log(doubt * std::clamp(calibrator.Factor(), 0.3, 3.0));
  return weights;
}

ForecastSkill SkillOf(std::span<const LeftOutForecast> forecasts,
                      const std::array<double, kSpreadTerms>& spread_weights) {
  const double z = CentralQuantile(0.9);
  Eigen::Array4d sums = Eigen::Array4d::Zero();
  for (const LeftOutForecast& forecast : forecasts) {
    const ForecastExample& example = *forecast.example;
    const Eigen::Array3d guesses(example.transform.Inverse(forecast.mean), example.last_reading,
                                 example.usual_value);
    sums.head<3>() += (guesses - example.reading).square();
    sums[3] += forecast.Miss(forecast.mean, forecast.SdFor(spread_weights)) <= z ? 1 : 0;
  }
  sums /= static_cast<double>(forecasts.size());
  return {std::sqrt(sums[0]), std::sqrt(sums[1]), std::sqrt(sums[2]), sums[3]};
}

}  // namespace

std::vector<PastForecast> FitHorizon(std::span<const ForecastExample> examples, double draws,
                                     ForecastFit::Horizon& horizon) {
  const std::vector<double> slopes = NodeSlopes(examples);
  std::vector<LeftOutForecast> forecasts;
  // The stride is no whole number, so that it does not fall on the same nodes each time.
  const double stride = std::max(static_cast<double>(examples.size()) / kMostForSpread, 1.0);
  for (size_t i = 0; i < std::min(examples.size(), kMostForSpread); ++i)
    forecasts.push_back({&examples[static_cast<size_t>(static_cast<double>(i) * stride)], 0, 0});
  for (int index = 0; index < kForecastRegressions; ++index) {
    const Regression regression(examples, slopes, index, draws);
    horizon.weights[index] = regression.weights();
    for (LeftOutForecast& forecast : forecasts) {
      const double prediction = regression.PredictLeftOut(*forecast.example);
      forecast.mean += prediction / kForecastRegressions;
      if (index == kLevelFreeRegression) forecast.level_free = prediction;
    }
  }
  horizon.spread_weights = FitSpread(forecasts, draws);
  horizon.skill = SkillOf(forecasts, horizon.spread_weights);
  std::vector<PastForecast> past;
  const double gap = std::max(static_cast<double>(forecasts.size()) / kMostForExperts, 1.0);
  for (size_t i = 0; i < std::min(forecasts.size(), kMostForExperts); ++i) {
    const LeftOutForecast& forecast = forecasts[static_cast<size_t>(static_cast<double>(i) * gap)];
    const ForecastExample& example = *forecast.example;
    const double sd = forecast.SdFor(horizon.spread_weights);
    past.push_back({example.node,
                    example.origin,
                    horizon.steps,
                    {example.trend + example.transform.CenterFor(forecast.mean, sd), sd}});
  }
  return past;
}

}  // namespace stdgmrf
