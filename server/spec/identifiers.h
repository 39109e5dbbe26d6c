// Checks the names that users choose.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "base/text_limits.h"
#include "proto/forms/quoted.h"

namespace stdgmrf {

// For a model's id or a covariate's name; `what` says which.
absl::Status CheckName(const char* what, absl::string_view name);
// For text in any script, of `least` to `most` bytes.
absl::Status CheckText(const char* what, absl::string_view text, size_t least, size_t most);
inline absl::Status CheckShortText(const char* what, absl::string_view text) {
  return CheckText(what, text, 1, kLongestKey);
}
inline absl::Status CheckSensorId(absl::string_view id) {
  return CheckText("sensor id", id, 1, kLongestText);
}

// Whether it is "models/{id}", with an id that CheckName takes.
bool IsModelName(absl::string_view resource_name);
// The id in "models/{id}".
absl::StatusOr<std::string> ModelIdOf(absl::string_view resource_name);

}  // namespace stdgmrf
