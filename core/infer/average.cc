#include "core/infer/average.h"

#include <array>
#include <cmath>
#include <utility>

#include "base/check.h"

namespace stdgmrf {

void Average::RunningMoments::Add(double value) {
  const double before = value - mean;
  mean += before / ++count;
  squares += before * (value - mean);
}

double Average::RunningMoments::Sd() const { return std::sqrt(squares / count); }

template <class Value>
double Average::MeanOf(const Value& value) const {
  double sum = 0;
  for (const auto& [node, steps] : cells_) {
    for (int step = steps.begin; step < steps.end; ++step) sum += value(step, node);
  }
  return sum / count_;
}

Average::Average(const Posterior& posterior, std::vector<NodeSteps> cells)
    : posterior_(&posterior), cells_(std::move(cells)), transform_(posterior.transform) {
  for (const auto& [node, steps] : cells_) {
    STDGMRF_CHECK(node >= 0 && node < posterior.nodes && steps.begin >= 0 &&
                  steps.end <= posterior.inputs.steps);
    count_ += steps.size();
    for (int step = steps.begin; step < steps.end; ++step) {
      if (!posterior.TransformAt(step, node).non_negative) transform_.non_negative = false;
    }
  }
  STDGMRF_CHECK(count_ > 0);
  transform_.shift =
      MeanOf([&](int step, int node) { return posterior.TransformAt(step, node).shift; });
}

void Average::Add(const SampleBatch& batch) {
  // A draw's mirror image is a draw too, and centres the pair.
  std::array<std::array<double, 2>, kSampleLanes> sums = {};
  for (const auto& [node, steps] : cells_) {
    for (int step = steps.begin; step < steps.end; ++step) {
      const ValueTransform transform = posterior_->ReportedTransformAt(step, node);
      const double mean = posterior_->Mean(step, node);
      for (int sample = 0; sample < kSampleLanes; ++sample) {
        const double departure = batch.Departure(step, node, sample);
        sums[sample][0] += transform.Inverse(mean + departure);
        sums[sample][1] += transform.Inverse(mean - departure);
      }
    }
  }
  for (const auto& pair : sums) {
    for (const double sum : pair) {
      raw_.Add(sum / count_);
      standardised_.Add(transform_.Forward(sum / count_));
    }
  }
}

Marginal Average::Describe(double z) const {
  Marginal marginal = transform_.Describe(standardised_.mean, standardised_.Sd(), z);
  marginal.mean =
      MeanOf([&](int step, int node) { return posterior_->At(step, node, false, 0).mean; });
  marginal.sd = raw_.Sd();
  return marginal;
}

double ObservedShare(const Posterior& posterior, std::span<const NodeSteps> cells) {
  double observed = 0;
  double count = 0;
  for (const auto& [node, steps] : cells) {
    count += steps.size();
    for (int step = steps.begin; step < steps.end; ++step)
      observed += posterior.inputs.At(step, node).present() ? 1 : 0;
  }
  return observed / count;
}

double Average::Exceedance(double limit) const {
  return transform_.Exceedance(standardised_.mean, standardised_.Sd(), limit);
}

}  // namespace stdgmrf
