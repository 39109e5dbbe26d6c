// Trains a model on readings.
//
// A cold training chooses the prior scales on held-out blocks, finishes on all readings, calibrates
// the error bars, and fits the corrections. A warm one keeps the scales and the calibration.

#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "core/backend/backend.h"
#include "core/infer/fit.h"

namespace stdgmrf {

// Told of each training step. An error ends the training, which returns it.
using TrainingProgress = std::function<absl::Status(int done, int total)>;

// Starts from `start`, and takes a fifth of the steps, if the readings are still much like those
// that it came from.
absl::StatusOr<Fit> Train(Backend& backend, const Network& network, const ModelOptions& options,
                          const Readings& readings, const TrainingProgress& progress = nullptr,
                          const Fit* start = nullptr);

}  // namespace stdgmrf
