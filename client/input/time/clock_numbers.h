// A time of day that is written as a number, where 13.5, 13.30 and 1330 can all mean the same.

#pragma once

#include <optional>
#include <string>

#include "client/input/table/csv_table.h"

namespace stdgmrf {

enum class ClockForm {
  kHours,
  kHoursDotMinutes,
  kHoursMinutes,
  kHoursMinutesSeconds,
  kDayFraction
};

// Nothing unless it is digits, perhaps with a fraction.
std::optional<double> PlainNumber(const std::string& text);

// Goes by the column's heading and its rows, and notes a form that the heading does not name.
absl::StatusOr<ClockForm> ClockFormOf(CsvTable& table, int column);

// Up to 24 hours.
std::optional<absl::Duration> TimeOfDayOf(double number, ClockForm form);

}  // namespace stdgmrf
