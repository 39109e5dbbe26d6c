// Weights for the steps in training, which make rough spells count for less:
//
//   weight_k ∝ (n_k + 10) / (e_k + 10)
//
// n_k counts the readings around step k, and e_k sums their squared standardised residuals, scaled
// to average 1. A Gaussian likelihood is ruled by its largest errors, so without the weights a few
// rough spells would decide the parameters for all the calm days too.

#pragma once

#include <span>
#include <vector>

#include "core/backend/backend.h"
#include "core/model/encoding.h"

namespace stdgmrf {

class StepWeights {
 public:
  StepWeights(Backend& backend, std::span<const Inputs> strands);

  // `squared_residuals` is [step][sensor][strand], as PosteriorSystem::SquaredResiduals gives it.
  // The weights leave its total unchanged: less would read as a reason to shrink every variance,
  // without end.
  void Update(std::span<const float> squared_residuals);

  // [step][strand], on the back end.
  const float* data() const { return weights_.data(); }
  std::vector<float> Download() const { return weights_.Download(); }
  void Upload(std::span<const float> weights) { weights_.Upload(weights); }

 private:
  size_t strands_;
  std::vector<double> readings_;  // Around each step.
  double total_readings_ = 0;
  Buffer<float> weights_;
};

}  // namespace stdgmrf
