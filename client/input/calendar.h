// The grammar of a written date and time, before any zone is applied.

#pragma once

#include <optional>

#include "absl/time/civil_time.h"
#include "absl/time/time.h"

namespace stdgmrf {

// Of a date whose year does not come first, or has two digits.
enum class DateOrder { kUnknown, kDayFirst, kMonthFirst, kYearFirst };

struct CalendarTime {
  absl::CivilDay date;
  std::optional<absl::Duration> time_of_day;  // Up to 24 hours.
  std::optional<absl::Duration> utc_offset;
};

// Nothing if it is no real time, or would need an order that is not known.
std::optional<CalendarTime> ParseCalendarTime(absl::string_view text, DateOrder order);

}  // namespace stdgmrf
