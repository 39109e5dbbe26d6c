// The grammar of a written date and time, before any zone is applied.

#pragma once

#include <array>
#include <optional>

#include "absl/strings/string_view.h"
#include "absl/time/civil_time.h"
#include "absl/time/time.h"
#include "client/input/input_options.h"

namespace stdgmrf {

inline constexpr std::array<absl::string_view, 12> kMonthsInEnglish = {
    "JANUARY", "FEBRUARY", "MARCH",     "APRIL",   "MAY",      "JUNE",
    "JULY",    "AUGUST",   "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"};

struct CalendarTime {
  absl::CivilDay date;
  std::optional<absl::Duration> time_of_day;  // Up to 24 hours.
  std::optional<absl::Duration> utc_offset;
  // The time of day is then what has passed since the day began, whatever the clocks did.
  bool is_elapsed = false;
};

// Nothing if it is no real time, or would need an order that is not known. A period, such as
// 2024-03 or 2024-Q1, gives its first day.
std::optional<CalendarTime> ParseCalendarTime(absl::string_view text, DateOrder order);
// `text` is a time of day, such as 14, 14:05+01:00 or 2:05 PM.
std::optional<CalendarTime> AtTimeOfDay(absl::CivilDay date, absl::string_view text);

// Nothing if there is no such day.
std::optional<absl::CivilDay> RealDay(int year, int month, int day);
std::optional<absl::CivilDay> DayOfYear(int year, int day);

// Two digits mean 1969 to 2068, as in POSIX.
inline int FullYear(int two_digits) { return two_digits + (two_digits < 69 ? 2000 : 1900); }
// Where nothing else shows that a number is a year.
inline bool IsLikelyYear(int year) { return year >= 1650 && year <= 2100; }

}  // namespace stdgmrf
