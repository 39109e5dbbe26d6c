// The jobs that learn from a model's window.

#pragma once

#include "core/learn/train.h"
#include "server/registry/served_model.h"
#include "stdgmrf/v1/query.pb.h"

namespace stdgmrf {

enum class Occasion {
  kRequested,  // Starts afresh, and serves the result.
  kScheduled,  // Starts from the serving version, and replaces it only if it is no worse.
};

// A failure leaves the old version serving. One call at a time for each model.
absl::StatusOr<v1::ParameterVersion> TrainVersion(ServedModel& model, Occasion occasion,
                                                  const TrainingProgress& progress);

absl::StatusOr<v1::Evaluation> EvaluateModel(ServedModel& model, const TrainingProgress& progress);

}  // namespace stdgmrf
