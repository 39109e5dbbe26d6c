#include "client/input/holidays.h"

#include <algorithm>
#include <optional>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/cell_text.h"
#include "client/input/icalendar.h"
#include "client/input/line_reader.h"

namespace stdgmrf {
namespace {

constexpr size_t kLargestHolidayFile = 4 << 20;

// The line's first cell or, failing that, its first word. A year or a month alone is no holiday.
std::optional<absl::CivilDay> LeadingDate(absl::string_view line, DateOrder order) {
  for (const char* ends : {"", ",;\t", ",;\t "}) {
    absl::string_view text = absl::StripAsciiWhitespace(line.substr(0, line.find_first_of(ends)));
    if (text.size() > 2 && text.front() == '"' && text.back() == '"')
      text = text.substr(1, text.size() - 2);
    const std::optional<CalendarTime> time = ParseCalendarTime(text, order);
    if (!time) continue;
    constexpr size_t kShortestDate = 8;
    if (text.size() < kShortestDate || time->time_of_day > absl::ZeroDuration()) break;
    return time->date;
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<std::set<absl::CivilDay>> ReadHolidays(const std::string& path,
                                                      const InputOptions& options) {
  ASSIGN_OR_RETURN(const std::unique_ptr<LineReader> file, LineReader::Open(path, options.Quiet()));
  std::vector<std::string> lines;
  for (size_t bytes = 0; bytes <= kLargestHolidayFile; bytes += lines.back().size() + 1) {
    ASSIGN_OR_RETURN(const bool more, file->Next(lines.emplace_back()));
    if (!more) break;
    if (bytes + lines.back().size() >= kLargestHolidayFile)
      return absl::InvalidArgumentError(
          absl::StrCat(file->name(), " is over 4 MiB, which is too large for a list of holidays"));
  }
  std::set<absl::CivilDay> days;
  bool first = true;
  for (int number = 1; number <= std::ssize(lines); ++number) {
    const absl::string_view line = absl::StripAsciiWhitespace(lines[number - 1]);
    if (line.empty() || line.front() == '#') continue;
    if (first && absl::EqualsIgnoreCase(line, "BEGIN:VCALENDAR"))
      return DaysOfEvents(file->name(), lines);
    if (std::exchange(first, false) && std::ranges::none_of(line, absl::ascii_isdigit)) continue;
    const std::optional<absl::CivilDay> day = LeadingDate(line, options.times.date_order);
    if (!day) {
      return absl::InvalidArgumentError(
          absl::StrCat(file->Where(number), ": ", Excerpt(line),
                       " does not start with a day; write each holiday as 2024-05-01"));
    }
    days.insert(*day);
  }
  return days;
}

}  // namespace stdgmrf
