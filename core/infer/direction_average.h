// Estimates the average of many directions: the angle of the sum of their unit vectors.
//
// So 350° and 10° average to 0°. Its sd comes from joint samples, and is wide where the directions
// all but cancel.

#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "core/infer/average.h"
#include "core/infer/quantity_posterior.h"

namespace stdgmrf {

// Takes its cells as Average does.
class DirectionAverage {
 public:
  explicit DirectionAverage(const Circle& circle) : circle_(circle) {}

  void Extend(const QuantityPosterior& posterior, std::vector<NodeSteps> cells, bool last);
  // A batch for each component of the model. The direction's must cover the steps.
  void Add(std::span<const SampleBatch> batches);

  Marginal Describe(double z) const;

 private:
  using Sums = std::array<std::complex<double>, kSampleLanes>;

  double Center() const { return circle_.AngleOf(sum_.real(), sum_.imag()); }

  Circle circle_;
  std::optional<QuantityPosterior> posterior_;
  std::vector<NodeSteps> cells_;
  std::complex<double> sum_;  // Of the cells' mean unit vectors.
  CarriedSums<Sums> carried_;
  double squares_ = 0;  // Of the draws' turns from the centre.
  double count_ = 0;
};

}  // namespace stdgmrf
