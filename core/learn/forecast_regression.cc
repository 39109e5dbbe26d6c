#include "core/learn/forecast_regression.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <vector>

#include "core/data/quantile.h"

namespace stdgmrf {
namespace {

constexpr int kPieces = 5;
constexpr int kGaussNewtonSteps = 2;
constexpr double kRecency = 1.5;  // The logarithm of the last example's weight over the first's.
constexpr double kSecant = 0.3;   // In sd, to each side.
// Of the node's mean slope. At a floor the slope is zero, and an example would have no pull.
constexpr double kLeastSlope = 0.05;
constexpr size_t kMostForSpread = 10'000;

using TermVector = Eigen::Matrix<double, kForecastTerms, 1>;
using TermMatrix = Eigen::Matrix<double, kForecastTerms, kForecastTerms>;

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
  for (const ForecastExample& own : examples) {
    slopes[own.node] += std::pow(SlopeAt(own.transform, own.transform.Forward(own.reading)), 2);
    ++counts[own.node];
  }
  for (int node = 0; node < nodes; ++node)
    slopes[node] = std::sqrt(slopes[node] / std::max(counts[node], 1)) + 1e-150;
  return slopes;
}

struct NormalEquations {
  void Add(const NormalEquations& other, double sign) {
    gram += sign * other.gram;
    pull += sign * other.pull;
    squares += sign * other.squares;
  }

  TermVector Solve(double ridge) const {
    return (gram + (ridge + 1e-12) * TermMatrix::Identity()).ldlt().solve(pull);
  }
  double Loss(const TermVector& weights) const {
    return squares - 2 * weights.dot(pull) + weights.dot(gram * weights);
  }

  TermMatrix gram = TermMatrix::Zero();
  TermVector pull = TermVector::Zero();
  double squares = 0;
};

// One of the two regressions. Its arguments must outlive it.
class Regression {
 public:
  Regression(std::span<const ForecastExample> examples, std::span<const double> node_slopes,
             int index, double episodes)
      : examples_(examples), node_slopes_(node_slopes), index_(index), episodes_(episodes) {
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
    for (const ForecastExample& own : examples_) {
      const double miss = own.reading - own.transform.Inverse(Predict(own, kPieces));
      sum += std::exp(kRecency * own.time) * std::pow(miss / node_slopes_[own.node], 2);
    }
    return sum;
  }

  // The first step regresses the transformed readings, which is a safe start.
  std::array<NormalEquations, kPieces> Linearise(bool first) const {
    std::array<NormalEquations, kPieces> pieces;
    for (const ForecastExample& own : examples_) {
      const double offset = own.terms[index_].offset;
      const double at = first ? offset : Predict(own, kPieces);
      const double slope =
          std::max(SlopeAt(own.transform, at), kLeastSlope * node_slopes_[own.node]);
      const double target = first ? own.transform.Forward(own.reading)
                                  : at + (own.reading - own.transform.Inverse(at)) / slope;
      const double weight =
          std::exp(kRecency * own.time) * std::pow(slope / node_slopes_[own.node], 2);
      const TermVector terms = TermsOf(own);
      NormalEquations& piece = pieces[PieceOf(own)];
      piece.gram.noalias() += (weight * terms) * terms.transpose();
      piece.pull += weight * (target - offset) * terms;
      piece.squares += weight * std::pow(target - offset, 2);
    }
    return pieces;
  }

  Weights Step(bool first) const {
    const std::array<NormalEquations, kPieces> pieces = Linearise(first);
    NormalEquations all;
    for (const NormalEquations& piece : pieces) all.Add(piece, 1);
    Weights best = Weights::Zero();
    double least = HUGE_VAL;
    // Each is the precision of a prior on the weights.
    for (const double precision : {10.0, 30.0, 100.0, 300.0, 1e3, 1e4}) {
      const double ridge = precision * all.squares / episodes_;
      Weights weights;
      double loss = 0;
      for (int piece = 0; piece < kPieces; ++piece) {
        NormalEquations rest = all;
        rest.Add(pieces[piece], -1);
        weights.col(piece) = rest.Solve(ridge);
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
  double episodes_;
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
                                           double episodes) {
  using Vector = Eigen::Matrix<double, kSpreadTerms, 1>;
  constexpr int kRounds = 4;
  constexpr double kMeanMiss = 0.8;  // Of a standard normal.
  constexpr double kWildMiss = 8;
  const Vector prior(0, 0.15, 0.25, 0.4);
  const Vector ridge = (0.3 + 2 / episodes) * Vector(0, 1, 1, 1);
  const auto count = static_cast<double>(forecasts.size());
  std::array<double, kSpreadTerms> weights = {};
  Vector::MapType fitted(weights.data());
  fitted = prior;
  std::vector<double> misses(forecasts.size());
  for (int round = 0;; ++round) {
    Eigen::Matrix<double, kSpreadTerms, kSpreadTerms> gram = ridge.asDiagonal();
    Vector pull = ridge.cwiseProduct(prior - fitted);
    for (size_t i = 0; i < forecasts.size(); ++i) {
      const LeftOutForecast& own = forecasts[i];
      const Vector terms =
          Eigen::Matrix<float, kSpreadTerms, 1>::Map(own.example->roughness.data()).cast<double>();
      misses[i] = own.Miss(own.level_free, own.SdFor(weights));
      gram += terms * terms.transpose() / count;
      pull += (std::min(misses[i], kWildMiss) / kMeanMiss - 1) * terms / count;
    }
    if (round == kRounds) break;
    fitted += gram.ldlt().solve(pull).cwiseMin(1);
  }
  // The fewer episodes the record holds, the likelier it is that the next is unlike them all.
  const double doubt = 1 + 1 / std::sqrt(episodes);
  weights[0] +=
      std::log(doubt * std::clamp(Quantile(misses, 0.9) / CentralQuantile(0.9), 0.3, 3.0));
  return weights;
}

ForecastSkill SkillOf(std::span<const LeftOutForecast> forecasts,
                      const std::array<double, kSpreadTerms>& spread_weights) {
  const double z = CentralQuantile(0.9);
  Eigen::Array4d sums = Eigen::Array4d::Zero();
  for (const LeftOutForecast& own : forecasts) {
    const ForecastExample& example = *own.example;
    const Eigen::Array3d guesses(example.transform.Inverse(own.mean), example.last_reading,
                                 example.usual_value);
    sums.head<3>() += (guesses - example.reading).square();
    sums[3] += own.Miss(own.mean, own.SdFor(spread_weights)) <= z ? 1 : 0;
  }
  sums /= static_cast<double>(forecasts.size());
  return {std::sqrt(sums[0]), std::sqrt(sums[1]), std::sqrt(sums[2]), sums[3]};
}

}  // namespace

void FitHorizon(std::span<const ForecastExample> examples, double episodes,
                ForecastFit::Horizon& horizon) {
  const std::vector<double> slopes = NodeSlopes(examples);
  std::vector<LeftOutForecast> forecasts;
  // The stride is no whole number, so that it does not fall on the same nodes each time.
  const double stride = std::max(static_cast<double>(examples.size()) / kMostForSpread, 1.0);
  for (size_t i = 0; i < std::min(examples.size(), kMostForSpread); ++i)
    forecasts.push_back({&examples[static_cast<size_t>(static_cast<double>(i) * stride)], 0, 0});
  for (int index = 0; index < kForecastRegressions; ++index) {
    const Regression regression(examples, slopes, index, episodes);
    horizon.weights[index] = regression.weights();
    for (LeftOutForecast& own : forecasts) {
      const double prediction = regression.PredictLeftOut(*own.example);
      own.mean += prediction / kForecastRegressions;
      if (index == kLevelFreeRegression) own.level_free = prediction;
    }
  }
  horizon.spread_weights = FitSpread(forecasts, episodes);
  horizon.skill = SkillOf(forecasts, horizon.spread_weights);
}

}  // namespace stdgmrf
