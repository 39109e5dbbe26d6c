// Checks and quotes the names that users choose.

#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace stdgmrf {

// For a message or a log: in quotes, with control characters escaped, and cut short if it is long.
std::string Quoted(absl::string_view text);

// For a model's id or a covariate's name; `what` says which.
absl::Status CheckName(const char* what, absl::string_view name);
// For a name or a unit in any script.
absl::Status CheckShortText(const char* what, absl::string_view text);
absl::Status CheckSensorId(absl::string_view id);

// The id in "models/{id}".
absl::StatusOr<std::string> ModelIdOf(absl::string_view resource_name);

}  // namespace stdgmrf
