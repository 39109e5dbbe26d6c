// Runs a job that learns from a model's window, in the background.

#pragma once

#include <span>

#include "absl/functional/function_ref.h"
#include "core/learn/train.h"
#include "server/compute/job_runner.h"
#include "server/data/model_record.h"

namespace stdgmrf {

// It gets the readings of each quantity.
using WindowJob =
    absl::FunctionRef<absl::Status(Backend&, std::span<const Readings>, const TrainingProgress&)>;

// The job's progress gives way to queries, and fails once the model is closed.
absl::Status RunOnWindow(ModelRecord& model, const JobRunner& jobs, const ModelRevision& revision,
                         const TrainingProgress& progress, WindowJob job);

}  // namespace stdgmrf
