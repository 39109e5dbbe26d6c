// The days that the events of an iCalendar file (RFC 5545) cover.

#pragma once

#include <set>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/civil_time.h"

namespace stdgmrf {

// From 1970 to 2099. Each event must last whole days. `name` is the file's, for errors.
absl::StatusOr<std::set<absl::CivilDay>> DaysOfEvents(const std::string& name,
                                                      std::span<const std::string> lines);

}  // namespace stdgmrf
