// Times whose form --time-format states: as in strptime, or as a count such as "seconds since
// 2024-03-01", which is how NetCDF's conventions say it. "years" is for 2024.5 and the like.

#pragma once

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "client/input/time/calendar.h"

namespace stdgmrf {

// What a spreadsheet's dates are, once they have lost their format.
inline constexpr const char* kSerialDateFormat = "days since 1899-12-30";

absl::Status CheckTimeFormat(const std::string& format);

// Besides strptime's own, %f is a fraction of a second, %H may be 24, and %Z is a zone such as
// CEST. Several counts in one text add up, as a day and its fraction do.
std::optional<CalendarTime> ParseByFormat(std::string text, std::string format);

// Whether it is such a count from 1954 to 2050.
bool IsSerialDate(const std::string& text);

// By the stated format, or else in any form and order that a file may turn out to have.
std::optional<CalendarTime> AnyStamp(const std::string& text, const InputOptions& options);
inline bool IsStamp(const std::string& text, const InputOptions& options) {
  return AnyStamp(text, options).has_value();
}
// One that could not be a number too.
bool IsWrittenDate(const std::string& text, const InputOptions& options);

}  // namespace stdgmrf
