// The inputs of the prior other than its parameters, in a back end's memory: functions of time for
// the trend, and the covariates.

#pragma once

#include <cstdint>
#include <vector>

#include "core/backend/backend.h"
#include "core/model/encoding.h"
#include "core/model/gradient_mask.h"

namespace stdgmrf {

// What the prior of a stretch of steps depends on besides its parameters, in a back end's memory.
struct Conditions {
  Conditions() = default;
  Conditions(Backend& backend, const Inputs& inputs)
      : first_step(inputs.first_step),
        time_features(backend, inputs.steps, inputs.time_features),
        covariates(backend, inputs.steps, inputs.covariates) {}

  int64_t first_step = 0;
  Table<float> time_features;  // [step][feature]
  Table<float> covariates;     // [step][node][covariate]
  // Limits the layers' gradients, if a trainer has set it.
  std::vector<GradientMask> gradient_masks;
};

}  // namespace stdgmrf
