// Times that are written in digits alone, such as 2024030114 or 1709301600.
//
// One such stamp can often be read in several ways, so a reader narrows them down over its rows.

#pragma once

#include <optional>
#include <vector>

#include "client/input/time/calendar.h"

namespace stdgmrf {

struct DigitPattern {
  bool is_epoch() const { return letters.empty(); }
  bool has_short_year() const;

  // Such as YYYYMMDDhhmmss, of which a stamp may have only the start. jjj is the day of the year.
  // Empty for seconds or milliseconds since 1970.
  absl::string_view letters;
  DateOrder order = DateOrder::kUnknown;  // The order that it implies, if it needs one.
};

// Those in which the text is a real time, and which agree with `order`. The likeliest is first.
std::vector<DigitPattern> DigitPatternsOf(absl::string_view text, DateOrder order);

std::optional<CalendarTime> ParseDigits(absl::string_view text, DigitPattern pattern);

}  // namespace stdgmrf
