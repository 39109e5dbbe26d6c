// Estimates the average of many directions: the angle of the sum of their unit vectors.
//
// So 350° and 10° average to 0°. Its sd comes from joint samples, and is wide where the directions
// all but cancel.

#pragma once

#include <vector>

#include "core/infer/average.h"
#include "core/infer/quantity_posterior.h"

namespace stdgmrf {

class DirectionAverage {
 public:
  // There must be at least one cell.
  DirectionAverage(const QuantityPosterior& posterior, std::vector<NodeSteps> cells);

  // A batch for each component of the model. The direction's must cover the steps.
  void Add(std::span<const SampleBatch> batches);

  Marginal Describe(double z) const;

 private:
  QuantityPosterior posterior_;
  std::vector<NodeSteps> cells_;
  double center_;
  double squares_ = 0;  // Of the draws' turns from the centre.
  double count_ = 0;
};

}  // namespace stdgmrf
