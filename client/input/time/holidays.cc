#include "client/input/time/holidays.h"

#include <algorithm>
#include <optional>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/status_macros.h"
#include "client/input/bytes/line_reader.h"
#include "client/input/table/cell_text.h"
#include "client/input/table/table_source.h"
#include "client/input/time/icalendar.h"

namespace stdgmrf {
namespace {

constexpr size_t kLargestHolidayFile = 4 << 20;

// A year, a month or a time of day is no holiday.
std::optional<absl::CivilDay> WholeDay(absl::string_view text, DateOrder order) {
  constexpr size_t kShortestDate = 8;
  const std::optional<CalendarTime> time = ParseCalendarTime(text, order);
  if (!time || text.size() < kShortestDate || time->time_of_day > absl::ZeroDuration())
    return std::nullopt;
  return time->date;
}

// Each cell may be a day or, if it is no time at all, have days among its words.
std::set<absl::CivilDay> DaysInLine(absl::string_view line, DateOrder order) {
  if (const auto day = WholeDay(line, order)) return {*day};
  std::set<absl::CivilDay> days;
  for (absl::string_view cell : absl::StrSplit(line, absl::ByAnyChar(",;\t\""))) {
    cell = absl::StripAsciiWhitespace(cell);
    std::vector<absl::string_view> words = {cell};
    if (!ParseCalendarTime(cell, order)) words = absl::StrSplit(cell, ' ');
    for (const absl::string_view word : words) {
      if (const auto day = WholeDay(word, order)) days.insert(*day);
    }
  }
  return days;
}

}  // namespace

absl::StatusOr<std::set<absl::CivilDay>> ReadHolidays(const std::string& path,
                                                      const InputOptions& options) {
  // Flags that describe tables are meant for other files.
  const InputOptions text_options = {options.encoding};
  ASSIGN_OR_RETURN(ByteSource source, OpenTable(path, text_options));
  ASSIGN_OR_RETURN(LineReader file, LineReader::Start(std::move(source), text_options));
  std::vector<std::string> lines;
  for (size_t bytes = 0;;) {
    ASSIGN_OR_RETURN(const bool more, file.Next(lines.emplace_back()));
    if (!more) break;
    bytes += lines.back().size() + 1;
    if (bytes <= kLargestHolidayFile) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        file.source().name(), " is over 4 MiB, which is too large for a list of holidays"));
  }
  std::set<absl::CivilDay> days;
  for (int number = 1; number <= std::ssize(lines); ++number) {
    const absl::string_view line = absl::StripAsciiWhitespace(lines[number - 1]);
    if (days.empty() && absl::EqualsIgnoreCase(line, "BEGIN:VCALENDAR"))
      return DaysOfEvents(file.source().name(), std::span(lines).subspan(number - 1));
    const bool is_heading = days.empty() && std::ranges::none_of(line, absl::ascii_isdigit);
    if (is_heading || std::ranges::none_of(line, absl::ascii_isalnum) || line.front() == '#')
      continue;
    std::set<absl::CivilDay> found = DaysInLine(line, options.times.date_order);
    if (found.size() != 1) {
      return absl::InvalidArgumentError(absl::StrCat(
          file.source().Where(number), ": ", Excerpt(line),
          " does not name one day; write each holiday as 2024-05-01, on its own line"));
    }
    days.merge(found);
  }
  return days;
}

}  // namespace stdgmrf
