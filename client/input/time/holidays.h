// Reads a list of holidays: a date on each line, or an iCalendar file.

#pragma once

#include <set>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/civil_time.h"
#include "client/input/input_options.h"

namespace stdgmrf {

// Headings, blank lines, lines that start with #, and a name beside each date are passed over.
absl::StatusOr<std::set<absl::CivilDay>> ReadHolidays(const std::string& path,
                                                      const InputOptions& options);

}  // namespace stdgmrf
