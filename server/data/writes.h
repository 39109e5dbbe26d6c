// Changes to a model's stored observations: new ones, and the deletion of old ones.

#pragma once

#include "server/data/model_record.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

// Stores the good rows durably, and reports the bad ones in the response. A new quantity must fit
// the memory budget.
absl::StatusOr<v1::WriteObservationsResponse> StoreObservations(
    ModelRecord& model, const v1::WriteObservationsRequest& request, int64_t memory_budget);

// Deletes what is older than the model's retention, if it has one.
absl::Status ApplyRetention(ModelRecord& model);

}  // namespace stdgmrf
