// Trains a model on readings.
//
// A cold training chooses the graph and the shrinkage on held-out blocks, finishes on all readings,
// calibrates the error bars, and fits the corrections. A warm one keeps those choices and the
// calibration. Both compare the model with simple rules.

#pragma once

#include "absl/status/statusor.h"
#include "core/backend/backend.h"
#include "core/infer/fit.h"
#include "core/train/phases.h"

namespace stdgmrf {

// Starts from `start`, and takes a fifth of the steps, if the readings are still much like those
// that it came from.
absl::StatusOr<Fit> Train(Backend& backend, const Network& network, const ModelOptions& options,
                          const Readings& readings, const TrainingProgress& progress = nullptr,
                          const Fit* start = nullptr);

}  // namespace stdgmrf
