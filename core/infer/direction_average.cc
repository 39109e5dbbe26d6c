#include "core/infer/direction_average.h"

#include <array>
#include <cmath>
#include <complex>
#include <utility>

namespace stdgmrf {

DirectionAverage::DirectionAverage(const QuantityPosterior& posterior, std::vector<NodeSteps> cells)
    : posterior_(posterior), cells_(std::move(cells)) {
  const Circle& circle = *posterior.circle();
  std::complex<double> sum;
  for (const auto& [node, steps] : cells_) {
    for (int step = steps.begin; step < steps.end; ++step) {
      // The mean of a unit vector is the shorter, the less its direction is known.
      const auto [mean, sd] = posterior.At(step, node, /*with_noise=*/false).estimate;
      sum += std::polar(std::exp(-std::pow(circle.ToRadians(sd), 2) / 2), circle.ToRadians(mean));
    }
  }
  center_ = circle.AngleOf(sum.real(), sum.imag());
}

void DirectionAverage::Add(std::span<const SampleBatch> batches) {
  const Circle& circle = *posterior_.circle();
  std::array<std::complex<double>, kSampleLanes> sums = {};
  for (const auto& [node, steps] : cells_) {
    for (int step = steps.begin; step < steps.end; ++step) {
      const double mean = posterior_.At(step, node, /*with_noise=*/false).estimate.mean;
      const std::array<double, kSampleLanes> turns = posterior_.Turns(batches, step, node);
      for (int sample = 0; sample < kSampleLanes; ++sample)
        sums[sample] += std::polar(1.0, circle.ToRadians(mean + turns[sample]));
    }
  }
  for (const std::complex<double> sum : sums)
    squares_ += std::pow(circle.Turn(center_, circle.AngleOf(sum.real(), sum.imag())), 2);
  count_ += kSampleLanes;
}

Marginal DirectionAverage::Describe(double z) const {
  return posterior_.circle()->Describe({center_, std::sqrt(squares_ / count_)}, z);
}

}  // namespace stdgmrf
