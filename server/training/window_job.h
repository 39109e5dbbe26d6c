// Runs a job that learns from a model's window, in the background.

#pragma once

#include <vector>

#include "absl/functional/function_ref.h"
#include "core/train/train.h"
#include "server/compute/job_runner.h"
#include "server/data/model_health.h"

namespace stdgmrf {

// Each is by quantity.
struct WindowReadings {
  std::vector<Readings> all;
  ModelFaultSpans fault_spans;
  std::vector<Readings> healthy;  // Without the fault spans. These are the ones to learn from.
};

using WindowJob =
    absl::FunctionRef<absl::Status(Backend&, const WindowReadings&, const TrainingProgress&)>;

// The job's progress keeps it to its share of the cores, and fails once the model is closed.
absl::Status RunOnWindow(ModelRecord& model, const JobRunner& jobs, const ModelRevision& revision,
                         const TrainingProgress& progress, WindowJob job);

}  // namespace stdgmrf
