#include "core/infer/direction_average.h"

#include <array>
#include <cmath>
#include <complex>
#include <utility>

namespace stdgmrf {

void DirectionAverage::Extend(const QuantityPosterior& posterior, std::vector<NodeSteps> cells,
                              bool last) {
  posterior_.emplace(posterior);
  cells_ = std::move(cells);
  carried_.BeginStretch(last);
  for (const auto& [node, steps] : cells_) {
    for (int step = steps.begin; step < steps.end; ++step) {
      // The mean of a unit vector is the shorter, the less its direction is known.
      const auto [mean, sd] = posterior.At(step, node, /*with_noise=*/false).estimate;
      sum_ +=
          std::polar(std::exp(-std::pow(circle_.ToRadians(sd), 2) / 2), circle_.ToRadians(mean));
    }
  }
}

void DirectionAverage::Add(std::span<const SampleBatch> batches) {
  Sums sums = carried_.Start();
  for (const auto& [node, steps] : cells_) {
    for (int step = steps.begin; step < steps.end; ++step) {
      const double mean = posterior_->At(step, node, /*with_noise=*/false).estimate.mean;
      const std::array<double, kSampleLanes> turns = posterior_->Turns(batches, step, node);
      for (int sample = 0; sample < kSampleLanes; ++sample)
        sums[sample] += std::polar(1.0, circle_.ToRadians(mean + turns[sample]));
    }
  }
  if (!carried_.End(sums)) return;
  for (const std::complex<double> sum : sums)
    squares_ += std::pow(circle_.Turn(Center(), circle_.AngleOf(sum.real(), sum.imag())), 2);
  count_ += kSampleLanes;
}

Marginal DirectionAverage::Describe(double z) const {
  return circle_.Describe({Center(), std::sqrt(squares_ / count_)}, z);
}

}  // namespace stdgmrf
