// Reads stored observations onto a model's grid of steps.

#pragma once

#include "core/data/readings.h"
#include "server/spec/model_spec.h"
#include "server/store/store.h"

namespace stdgmrf {

// Several values in one step are averaged: by precision if all have an sd, and otherwise plainly.
// Error codes and wild values are left out first; see core/data/step_screen.h.
absl::StatusOr<Readings> LoadReadings(const Store& store, ModelKey key, const ModelSpec& spec,
                                      StepSpan span);

}  // namespace stdgmrf
