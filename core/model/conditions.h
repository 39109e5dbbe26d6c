#pragma once

#include <cstdint>

#include "core/backend/backend.h"

namespace stdgmrf {

// What the prior of a stretch of steps depends on besides its parameters, in a back end's memory.
struct Conditions {
  int64_t first_step = 0;
  Table<float> time_features;  // [step][feature]
  Table<float> covariates;     // [step][node][covariate]
};

}  // namespace stdgmrf
