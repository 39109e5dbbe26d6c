// Adam, ascending the log-likelihood plus the parameters' Gaussian prior, on a cosine schedule.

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
