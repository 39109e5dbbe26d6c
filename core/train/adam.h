// The Adam optimiser (Kingma and Ba, 2015), on a cosine schedule. It ascends
//
//   log p(y | θ) - Σ_i (θ_i - initial_i)² / (2 prior_sd_i²)
//
// Adam scales each step by the size of that parameter's recent gradients, so one rate suits both a
// value that all sensors share and one that a single edge owns. What a node's edges have in common
// takes smaller steps than how they differ.

#pragma once

#include <span>
#include <vector>

#include "core/backend/kernels/variational_kernel.h"
#include "core/model/parameters.h"

namespace stdgmrf {

struct Schedule {
  int iterations = 0;
  double pace = 1;  // Multiplies each block's rate.
  PriorScales prior_scales = kUnitPriorScales;
  std::vector<bool> frozen;  // For each parameter; empty for none.
};

class Adam {
 public:
  Adam(const ParameterLayout& layout, Schedule schedule);

  // What multiplies each rate in the next step: the schedule and the moments' bias correction.
  double Rate() const;

  // Fails, changing nothing, if the gradient is not finite.
  absl::Status Step(std::span<const double> gradient, std::span<double> parameters);

 private:
  const ParameterLayout& layout_;
  Schedule schedule_;
  std::vector<AdamMoments> moments_;
  int steps_taken_ = 0;
};

}  // namespace stdgmrf
