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

#include "core/model/parameters.h"
#include "core/model/resident_parameters.h"

namespace stdgmrf {

struct Schedule {
  int iterations = 0;
  double pace = 1;  // Multiplies each block's rate.
  PriorScales prior_scales = kUnitPriorScales;
  std::vector<bool> frozen;  // For each parameter; empty for none.
  uint32_t seed = 0;
};

// Works on the back end. The parameters must outlive it.
class Adam {
 public:
  Adam(const ParameterLayout& layout, const Schedule& schedule, ResidentParameters& parameters);

  // What multiplies each rate in the next step: the schedule and the moments' bias correction.
  double Rate() const;

  // Uses up the parameters' gradient, times this scale. It does not wait.
  void Step(double gradient_scale = 1);

  // Waits for the parameters. Fails, changing nothing, if a gradient was not finite.
  absl::Status Fetch(std::span<double> out);

 private:
  ResidentParameters& parameters_;
  const int iterations_;
  const double pace_;
  Buffer<AdamGroup> groups_;
  Buffer<double> initial_;
  Buffer<float> free_;
  Buffer<AdamMoments> moments_;
  int steps_taken_ = 0;
};

}  // namespace stdgmrf
