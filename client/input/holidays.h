// Reads a list of holidays: a date at the start of each line, or an iCalendar file.

#pragma once

#include <set>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/civil_time.h"
#include "client/input/input_options.h"

namespace stdgmrf {

// A heading, blank lines, lines that start with #, and a name after each date are passed over.
absl::StatusOr<std::set<absl::CivilDay>> ReadHolidays(const std::string& path,
                                                      const InputOptions& options);

}  // namespace stdgmrf
