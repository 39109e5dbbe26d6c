// Reads stored observations onto a model's grid of steps.

#pragma once

#include <vector>

#include "core/data/readings.h"
#include "server/spec/model_spec.h"
#include "server/store/store.h"

namespace stdgmrf {

// Several values in one step are averaged: by precision if all have an sd, and otherwise plainly.
// Error codes and wild values are left out first; see core/data/step_screen.h.
//
// Gives the readings of each quantity, and all of them have the covariates.
absl::StatusOr<std::vector<Readings>> LoadReadings(const Store& store, ModelKey key,
                                                   const ModelSpec& spec, StepSpan span);

}  // namespace stdgmrf
