#include "core/train/step_weights.h"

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

StepWeights::StepWeights(Backend& backend, const Inputs& inputs)
    : readings_(inputs.steps), weights_(backend, inputs.steps) {
  const size_t sensors = inputs.sensors();
  for (size_t cell = 0; cell < inputs.readings.size(); ++cell) {
    if (inputs.readings[cell].present()) ++readings_[cell / sensors], ++total_readings_;
  }
  SmoothInTime(kMemory, 1, readings_);
}

void StepWeights::Update(std::span<const float> squared_residuals) {
  const size_t steps = readings_.size();
  const size_t sensors = squared_residuals.size() / steps;
  std::vector<double> squares(steps);
  for (size_t step = 0; step < steps; ++step) {
    const std::span<const float> row = squared_residuals.subspan(step * sensors, sensors);
    squares[step] = std::reduce(row.begin(), row.end(), kTiny);
  }
  const double total = std::reduce(squares.begin(), squares.end());
  std::vector<double> around = squares;
  SmoothInTime(kMemory, 1, around);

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
