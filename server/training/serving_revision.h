// Gives a model's current revision with a version that is ready to answer.
//
// Format 1 stored no corrections with a version. The first use of such a version fits them to
// the window's readings and adds them to it in the store. Its parameters and its number stay,
// but dynamics that would grow are damped.

#pragma once

#include "core/solve/conjugate_gradients.h"
#include "server/compute/job_runner.h"
#include "server/data/model_record.h"

namespace stdgmrf {

// Fails without readings. The result has no version before the first training.
absl::StatusOr<ModelRevision> ServingRevision(ModelRecord& model, const JobRunner& jobs,
                                              const StopRequest& stop);

}  // namespace stdgmrf
