// Adds unknown sensors to a model as their first readings arrive, if the model allows that.

#pragma once

#include <string>
#include <vector>

#include "server/data/model_record.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

// Returns their ids. It takes those that come first, up to the model's limit. One that has no
// position, in a network that has them, stands at the middle until it is moved.
absl::StatusOr<std::vector<std::string>> RegisterUnknownSensors(
    ModelRecord& model, const v1::WriteObservationsRequest& request, int64_t memory_budget);

// How many more may register themselves.
int RoomToRegister(const ModelState& state);

}  // namespace stdgmrf
