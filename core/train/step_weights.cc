#include "core/train/step_weights.h"

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

#include "core/stats/moments.h"

namespace stdgmrf {
namespace {

constexpr double kMemory = 0.7;  // The weight of the next step's evidence, relative to this one's.
constexpr double kUsual = 10;    // Readings' worth of belief that a step is like any other.
constexpr double kHeaviest = 6.25;
constexpr double kTiny = 1e-9;  // Constant readings leave no residual.

}  // namespace

StepWeights::StepWeights(Backend& backend, std::span<const Inputs> strands)
    : strands_(strands.size()),
      readings_(strands[0].steps * strands_),
      weights_(backend, readings_.size()) {
  const size_t sensors = strands[0].sensors();
  for (size_t strand = 0; strand < strands_; ++strand) {
    for (size_t cell = 0; cell < strands[strand].readings.size(); ++cell) {
      if (strands[strand].readings[cell].present())
        ++readings_[cell / sensors * strands_ + strand], ++total_readings_;
    }
  }
  SmoothInTime(kMemory, strands_, readings_);
}

void StepWeights::Update(std::span<const float> squared_residuals) {
  const size_t steps = readings_.size();  // Of all the strands.
  const auto sensors = static_cast<Eigen::Index>(squared_residuals.size() / steps);
  std::vector<double> squares(steps);
  for (size_t step = 0; step < steps; step += strands_) {
    const auto strands = static_cast<Eigen::Index>(strands_);
    Eigen::VectorXd::Map(&squares[step], strands) =
        Eigen::MatrixXf::Map(&squared_residuals[step * sensors], strands, sensors)
            .rowwise()
            .sum()
            .cast<double>()
            .array() +
        kTiny;
  }
  const double total = std::reduce(squares.begin(), squares.end());
  std::vector<double> around = squares;
  SmoothInTime(kMemory, strands_, around);

  std::vector<float> weights(steps);
  double weighted = 0;
  for (size_t step = 0; step < steps; ++step) {
    const double in_readings = around[step] * total_readings_ / total;
    weights[step] = static_cast<float>(
        std::min((readings_[step] + kUsual) / (in_readings + kUsual), kHeaviest));
    weighted += weights[step] * squares[step];
  }
  for (float& weight : weights) weight *= static_cast<float>(total / weighted);
  weights_.Upload(weights);
}

}  // namespace stdgmrf
