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
// CEST. A * skips text up to what follows it, which is a digit if a field follows. Several counts
// in one text add up, as a day and its fraction do.
std::optional<CalendarTime> ParseByFormat(std::string text, std::string format);

// Puts the English names in place of those of --month-names.
std::string WithEnglishMonths(const std::string& text, const InputOptions& options);

// Whether it is such a count from 1954 to 2050.
bool IsSerialDate(const std::string& text);

// By the stated format, or else in any form and order that a file may turn out to have. Of a
// span, the start.
std::optional<CalendarTime> AnyStamp(const std::string& written, const InputOptions& options);
inline bool IsStamp(const std::string& text, const InputOptions& options) {
  return AnyStamp(text, options).has_value();
}
// One that could not be a number too.
bool IsWrittenDate(const std::string& text, const InputOptions& options);
// Likewise a time of day, or a span of them.
bool IsWrittenClock(const std::string& text);

}  // namespace stdgmrf
