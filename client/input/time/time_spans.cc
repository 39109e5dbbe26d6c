#include "client/input/time/time_spans.h"

#include <map>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/status_macros.h"
#include "client/input/time/calendar.h"

namespace stdgmrf {
namespace {

// "1 Mar 2024 9:30" has the form "00 a 0000 00:00".
std::string FormOfTime(absl::string_view text) {
  std::string form;
  for (size_t i = 0; i < text.size(); ++i) {
    if (absl::ascii_isdigit(text[i])) {
      const bool alone =
          !form.ends_with('0') && (i + 1 == text.size() || !absl::ascii_isdigit(text[i + 1]));
      form += alone ? "00" : "0";
    } else if (!absl::ascii_isalpha(text[i])) {
      form += text[i];
    } else if (!form.ends_with('a')) {
      form += 'a';
    }
  }
  return form;
}

// A span's two times of day, if they also read as one time and its offset.
std::optional<CalendarTime> AsClockWithOffset(const std::string& text) {
  const size_t clock = text.rfind(' ', SpanStart(text).size() - 1) + 1;
  const std::optional<CalendarTime> time = AtTimeOfDay({}, text.substr(clock));
  return time && time->utc_offset ? time : std::nullopt;
}

}  // namespace

std::string SpanStart(const std::string& text) {
  constexpr size_t kLongestSpan = 80;
  if (text.size() > kLongestSpan) return text;
  for (const std::string separator : {"-", "/", "~", "\u2013", " to "}) {
    for (size_t at = text.find(separator); at != std::string::npos;
         at = text.find(separator, at + 1)) {
      std::string start(absl::StripAsciiWhitespace(text.substr(0, at)));
      const std::string end(absl::StripAsciiWhitespace(text.substr(at + separator.size())));
      const bool is_clock = !IsDigits(end) && AtTimeOfDay({}, end);
      if (HasDigit(end) && (FormOfTime(start) == FormOfTime(end) ||
                            (is_clock && absl::EndsWith(FormOfTime(start), " " + FormOfTime(end)))))
        return start;
    }
  }
  return text;
}

absl::StatusOr<bool> HoldsSpans(CsvTable& table, int column) {
  const std::string first = table.Text(column);
  if (SpanStart(first) == first) return false;
  const std::optional<CalendarTime> first_clock = AsClockWithOffset(first);
  if (!first_clock) return true;
  // An offset stays while the clock goes on, and a span keeps its length.
  const auto length = [](const CalendarTime& clock) {
    return (absl::Hours(24) - *clock.utc_offset - *clock.time_of_day) % absl::Hours(24);
  };
  std::map<absl::Duration, absl::Duration> clocks = {
      {*first_clock->utc_offset, *first_clock->time_of_day}};
  bool spans = false;
  RETURN_IF_ERROR(table.LookAhead([&](CsvTable& ahead) {
    const std::string& text = ahead.Text(column);
    if (text == first) return true;
    if (SpanStart(text) == text) return table.can_reopen();
    const std::optional<CalendarTime> clock = AsClockWithOffset(text);
    if (clock) {
      const auto [known, is_new] = clocks.emplace(*clock->utc_offset, *clock->time_of_day);
      if (!is_new) return known->second == clock->time_of_day && table.can_reopen();
    }
    spans = !clock || length(*clock) == length(*first_clock);
    // A live pipe is not kept waiting for more.
    return !spans && table.can_reopen();
  }));
  return spans;
}

}  // namespace stdgmrf
