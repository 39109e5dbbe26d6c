// Tests a model on its own window, with readings that are hidden from it. It stores nothing.

#pragma once

#include "core/train/train.h"
#include "server/compute/job_runner.h"
#include "server/data/model_record.h"
#include "stdgmrf/v1/query.pb.h"

namespace stdgmrf {

absl::StatusOr<v1::Evaluation> EvaluateModel(ModelRecord& model, const JobRunner& jobs,
                                             const v1::EvaluateModelRequest& request,
                                             const TrainingProgress& progress);

}  // namespace stdgmrf
