// A model's stored versions.

#pragma once

#include "server/registry/served_model.h"

namespace stdgmrf {

absl::StatusOr<v1::ListVersionsResponse> ListVersions(const ServedModel& model);

// Pins the last version before the serving one that was not rejected.
absl::Status RollBack(ServedModel& model);

}  // namespace stdgmrf
