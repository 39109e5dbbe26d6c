// Trains a version from a model's window.

#pragma once

#include "core/train/train.h"
#include "server/compute/job_runner.h"
#include "server/data/model_record.h"

namespace stdgmrf {

enum class Occasion {
  kRequested,  // Starts afresh, and serves the result.
  kScheduled,  // Starts from the serving version, and replaces it only if it is no worse.
};

// A failure leaves the old version serving. The caller must record it, and so end the training.
absl::StatusOr<v1::ParameterVersion> TrainVersion(ModelRecord& model, const JobRunner& jobs,
                                                  Occasion occasion,
                                                  const TrainingProgress& progress, Lease lease);

}  // namespace stdgmrf
