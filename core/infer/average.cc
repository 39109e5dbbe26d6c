#include "core/infer/average.h"

#include <array>
#include <cmath>

namespace stdgmrf {

void Average::RunningMoments::Add(double value) {
  const double before = value - mean;
  mean += before / ++count;
  squares += before * (value - mean);
}

double Average::RunningMoments::Sd() const { return std::sqrt(squares / count); }

void Average::Add(const SampleBatch& batch) {
  const ValueTransform& transform = posterior_->transform;
  // A draw's mirror image is a draw too, and centres the pair.
  std::array<std::array<double, 2>, kSampleLanes> sums = {};
  for (int step = steps_.begin; step < steps_.end; ++step) {
    for (const int node : nodes_) {
      const double mean = posterior_->Mean(step, node);
      for (int sample = 0; sample < kSampleLanes; ++sample) {
        const double departure = batch.Departure(step, node, sample);
        sums[sample][0] += transform.Inverse(mean + departure);
        sums[sample][1] += transform.Inverse(mean - departure);
      }
    }
  }
  const double cells = static_cast<double>(nodes_.size()) * steps_.size();
  for (const auto& pair : sums) {
    for (const double sum : pair) {
      raw_.Add(sum / cells);
      standardised_.Add(transform.Forward(sum / cells));
    }
  }
}

Marginal Average::Describe(double z) const {
  Marginal marginal = posterior_->transform.Describe(standardised_.mean, standardised_.Sd(), z);
  double sum = 0;
  for (int step = steps_.begin; step < steps_.end; ++step) {
    for (const int node : nodes_) sum += posterior_->At(step, node, false, 0).mean;
  }
  marginal.mean = sum / (static_cast<double>(nodes_.size()) * steps_.size());
  marginal.sd = raw_.Sd();
  return marginal;
}

double Average::ObservedShare() const {
  double count = 0;
  for (int step = steps_.begin; step < steps_.end; ++step) {
    for (const int node : nodes_) count += posterior_->inputs.At(step, node).present() ? 1 : 0;
  }
  return count / (static_cast<double>(nodes_.size()) * steps_.size());
}

double Average::Exceedance(double limit) const {
  return posterior_->transform.Exceedance(standardised_.mean, standardised_.Sd(), limit);
}

}  // namespace stdgmrf
