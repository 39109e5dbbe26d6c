#include "client/input/time/time_columns.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "base/written_lengths.h"
#include "client/input/time/time_advice.h"
#include "client/input/time/time_format.h"
#include "client/input/time/time_header.h"
#include "client/input/time/time_headings.h"
#include "client/input/time/time_spans.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

struct TimePart {
  const char* name;
  std::optional<int> TimeColumns::*column;
};

constexpr std::array<TimePart, 9> kTimeParts = {{{"year", &TimeColumns::year},
                                                 {"quarter", &TimeColumns::quarter},
                                                 {"month", &TimeColumns::month},
                                                 {"week", &TimeColumns::week},
                                                 {"day", &TimeColumns::day},
                                                 {"doy", &TimeColumns::day_of_year},
                                                 {"hour", &TimeColumns::clock},
                                                 {"minute", &TimeColumns::minute},
                                                 {"second", &TimeColumns::second}}};

// Such as "TS" or "yyyy-mm-dd" under the time's heading, with no number beside it.
bool IsRowOfUnits(const CsvTable& table) {
  for (int column = 0; column < std::ssize(table.header()); ++column) {
    const std::string& text = table.Text(column);
    if (table.KindOf(column) == CellKind::kNumber || IsStamp(text, table.options())) return false;
  }
  return true;
}

// The first that has a digit, or else an empty one.
absl::StatusOr<std::string> FirstCell(CsvTable& table, int column) {
  constexpr int kMostRows = 100;
  std::string cell;
  int rows = 0;
  RETURN_IF_ERROR(table.LookAhead([&](CsvTable& ahead) {
    if (HasDigit(ahead.Text(column))) cell = ahead.Text(column);
    return cell.empty() && ++rows < kMostRows;
  }));
  return cell;
}

// Spreadsheets write a date with its midnight. Such dates are told from stamps by the hours, which
// change while the date does not.
absl::StatusOr<bool> NeedsHours(CsvTable& table, int date, int hour) {
  bool needs = false;
  std::map<std::string, std::string> hours;
  RETURN_IF_ERROR(table.LookAhead([&](CsvTable& ahead) {
    const std::optional<CalendarTime> time = AnyStamp(ahead.Text(date), table.options());
    // A format may cover both columns.
    needs = !time && !table.options().time_format.empty();
    if (!time) return !needs;
    if (time->time_of_day > absl::ZeroDuration()) return false;
    needs = !time->time_of_day ||
            hours.emplace(ahead.Text(date), ahead.Text(hour)).first->second != ahead.Text(hour);
    return !needs;
  }));
  return needs;
}

absl::Status FindNamedParts(const CsvTable& table, TimeColumns& columns) {
  for (const std::string& flag : table.options().time_parts) {
    const std::pair<std::string, std::string> sides = absl::StrSplit(flag, absl::MaxSplits('=', 1));
    const std::optional<absl::Duration> period = WrittenDuration(sides.first);
    const bool counts = period > absl::ZeroDuration();
    if (counts) columns.period = period;
    const auto* const part =
        std::ranges::find(kTimeParts, counts ? "hour" : sides.first, &TimePart::name);
    if (part == kTimeParts.end() || sides.second.empty()) {
      return absl::InvalidArgumentError(
          absl::StrCat("--time-part is ", Excerpt(flag),
                       "; it must be PART=COLUMN, with year, quarter, month, week, day, doy, hour, "
                       "minute, second, or the length of the periods that it counts, such as 30m"));
    }
    ASSIGN_OR_RETURN(columns.*part->column, table.Named(sides.second, "--time-part"));
  }
  return absl::OkStatus();
}

void FindDateParts(const TimeHeadings& headings, TimeColumns& columns) {
  if (!columns.week && !columns.month && !columns.day && !columns.day_of_year &&
      !headings.Find(kDayNames) && !headings.Find(kDayOfYearNames))
    columns.week = headings.Find(kWeekNames);
  if (columns.week) return;
  if (!columns.month && !columns.day_of_year) columns.month = headings.Find(kMonthNames);
  if (!columns.day && !columns.day_of_year) columns.day = headings.Find(kDayNames);
  if (!columns.day_of_year && !(columns.month && columns.day)) {
    columns.day_of_year = headings.Find(kDayOfYearNames);
    if (!columns.day_of_year && !columns.month) columns.day_of_year = columns.day;
  }
  if (columns.day_of_year) columns.month = columns.day = std::nullopt;
  if (!columns.quarter && !columns.month && !columns.day_of_year)
    columns.quarter = headings.Find(kQuarterNames);
}

// `time` is the column that is headed like a time, and may yet turn out to be a time of day.
absl::Status FindDate(CsvTable& table, const TimeHeadings& headings, std::optional<int> time,
                      TimeColumns& columns) {
  const bool zoned = !time || headings.IsZoned(*time);
  if (!columns.year) {
    columns.stamp = headings.Find(kUsualDateNames, zoned);
    columns.year = headings.Find(kYearNames, zoned);
    if (!columns.stamp) columns.stamp = headings.Find(kRareStampNames, zoned);
  }
  if (columns.stamp && columns.year) {
    // "day" and "month" head both whole dates and their parts.
    ASSIGN_OR_RETURN(const std::string cell, FirstCell(table, *columns.stamp));
    (IsStamp(cell, table.options()) ? columns.year : columns.stamp).reset();
  }
  if (columns.year) FindDateParts(headings, columns);
  return absl::OkStatus();
}

// Under a heading that is not known, times of day are the clock if they follow a date that one
// sensor repeats. Otherwise they may be those of a sunrise, or of the day's highest value.
absl::StatusOr<bool> IsFollowedByClock(CsvTable& table, int date) {
  constexpr int kRowsToJudgeBy = 30;
  const int next = date + 1;
  if (next == std::ssize(table.header()) || table.columns().ignored[next]) return false;
  const std::optional<int> id = table.Find(kNodeColumn);
  std::pair<std::string, std::string> last;  // All that says whose day it is, and the clock.
  bool follows = false;
  int rows = 0;
  RETURN_IF_ERROR(table.LookAhead([&](CsvTable& ahead) {
    const std::optional<CalendarTime> time = AnyStamp(ahead.Text(date), table.options());
    const std::string& clock = ahead.Text(next);
    if (!time || time->time_of_day || !IsWrittenClock(clock)) return false;
    const std::string day = absl::StrCat(ahead.Text(date), "\n", ahead.Text(id.value_or(0)));
    follows = day == last.first && clock != last.second;
    last = {day, clock};
    return !follows && ++rows < kRowsToJudgeBy;
  }));
  return follows;
}

absl::Status FindClock(CsvTable& table, const TimeHeadings& headings, TimeColumns& columns) {
  if (!columns.clock && (columns.stamp || columns.day || columns.day_of_year)) {
    const std::optional<int> hour =
        headings.Find(kHourNames, !columns.stamp || headings.IsZoned(*columns.stamp));
    if (!hour && columns.stamp) {
      ASSIGN_OR_RETURN(const bool follows, IsFollowedByClock(table, *columns.stamp));
      if (follows) columns.clock = *columns.stamp + 1;
    }
    if (!hour || hour == columns.stamp) return absl::OkStatus();
    ASSIGN_OR_RETURN(const bool wanted,
                     columns.stamp ? NeedsHours(table, *columns.stamp, *hour) : true);
    if (wanted) columns.clock = hour;
  }
  if (!columns.minute) columns.minute = headings.After(columns.clock, kMinuteNames);
  if (!columns.second) columns.second = headings.After(columns.minute, kSecondNames);
  columns.meridiem = headings.After(columns.clock, kMeridiemNames);
  return absl::OkStatus();
}

// Where no heading is known: the one column of dates, and a column of times of day after it.
absl::Status FindByCells(CsvTable& table, TimeColumns& columns) {
  ASSIGN_OR_RETURN(const std::vector<ColumnProfile> profiles, ProfileColumns(table, 1));
  std::vector<int> dates;
  for (int column = 0; column < std::ssize(profiles); ++column) {
    const std::string& cell = profiles[column].example;
    // Digits alone may be anything, unless pandas or R wrote them, or a format says what they are.
    const bool trusted = !IsNumber(cell) || (column == 0 && HasUnnamedIndex(table.columns())) ||
                         !table.options().time_format.empty();
    if (trusted && !table.columns().ignored[column] && IsStamp(cell, table.options()))
      dates.push_back(column);
  }
  // 10.10.10 is both a date and a time of day.
  if (dates.size() > 1) std::erase(dates, columns.clock);
  if (dates.empty() || (dates.size() > 1 && !(dates[0] == 0 && HasUnnamedIndex(table.columns()))))
    return NoTimeColumnError(table, profiles, dates);
  columns.stamp = dates[0];
  columns.found_by_cells = true;
  if (columns.clock == columns.stamp) columns.clock.reset();
  const int next = dates[0] + 1;
  if (!columns.clock && next < std::ssize(profiles) && !table.columns().ignored[next] &&
      IsWrittenClock(profiles[next].example))
    columns.clock = next;
  return absl::OkStatus();
}

absl::Status FindUsed(CsvTable& table, const TimeHeadings& headings, TimeColumns& columns) {
  const InputOptions& options = table.options();
  RETURN_IF_ERROR(FindNamedParts(table, columns));
  std::optional<int> time;
  if (!options.date_column.empty()) {
    ASSIGN_OR_RETURN(columns.stamp, table.Named(options.date_column, "--date-column"));
  }
  if (!options.time_column.empty()) {
    ASSIGN_OR_RETURN(time, table.Named(options.time_column, "--time-column"));
  } else if (!columns.clock) {
    time = headings.Find(kUsualStampNames, !columns.stamp || headings.IsZoned(*columns.stamp));
  }
  ASSIGN_OR_RETURN(const std::string cell, time ? FirstCell(table, *time) : std::string());
  const bool lacks_date =
      options.time_format.empty() ? IsTimeOfDay(SpanStart(cell)) : !IsStamp(cell, options);
  if (!columns.stamp && (!time || lacks_date || columns.year))
    RETURN_IF_ERROR(FindDate(table, headings, time, columns));
  // Times of day under "time" may stand beside dates under a heading that is not known.
  if (time && !columns.stamp && !columns.year && !IsNumber(cell) && IsTimeOfDay(cell)) {
    columns.clock = time;
    RETURN_IF_ERROR(FindByCells(table, columns));
  }
  const std::vector<int> dates = columns.Used();
  if (time && std::ranges::count(dates, *time) == 0)
    (columns.stamp || columns.year ? columns.clock : columns.stamp) = time;
  if (!columns.stamp && !columns.year) RETURN_IF_ERROR(FindByCells(table, columns));
  return FindClock(table, headings, columns);
}

}  // namespace

bool IsTimeOfDay(const std::string& text) {
  if (text.find(':') < 3) return true;
  // Such as 18.00.00 and 2000 UTC.
  if (!IsNumber(text) && !absl::StrContains(text, '-') && AtTimeOfDay({}, text)) return true;
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const absl::string_view rest =
      absl::StripLeadingAsciiWhitespace(absl::string_view(text).substr(digits));
  const bool fraction = digits <= 2 && rest.size() > 1 && (rest[0] == '.' || rest[0] == ',') &&
                        IsDigits(rest.substr(1));
  return digits > 0 && digits <= 6 &&
         (rest.empty() || fraction || absl::EqualsIgnoreCase(rest, "AM") ||
          absl::EqualsIgnoreCase(rest, "PM"));
}

absl::StatusOr<TimeColumns> TimeColumns::Find(CsvTable& table) {
  if (IsHeadedByTimes(table.columns(), table.options())) return TimeColumns{.in_headings = true};
  ASSIGN_OR_RETURN(const int skipped, table.SkipRowsUnderHeader(IsRowOfUnits));
  if (skipped > 0) {
    table.Note(absl::StrCat("passing over ", skipped, skipped == 1 ? " row" : " rows",
                            " of units under the header"));
  }
  table.CompleteHeadings();
  const TimeHeadings headings(table.columns());
  TimeColumns columns;
  RETURN_IF_ERROR(FindUsed(table, headings, columns));
  table.SetTimeColumn(columns.stamp ? *columns.stamp : *columns.year);
  if (columns.week) table.Note("weeks are numbered as in ISO 8601, and start on Monday");
  columns.zone = table.Find(kZoneNames);
  const std::vector<int> used = columns.Used();
  for (int column = 0; column < std::ssize(table.header()); ++column) {
    if (std::ranges::count(used, column) > 0) {
      // Case alone tells the month MM from the minute mm.
      if (!table.header()[column].empty() && NamedTimeColumn(table.options()).empty() &&
          std::ranges::count(table.header(), table.header()[column]) > 1)
        RETURN_IF_ERROR(RepeatedTimeColumnError(table, column));
    } else if (column == columns.zone || headings.Is(column, kUsualStampNames) ||
               headings.Is(column, kUsualDateNames) || headings.Is(column, kOtherTimeNames)) {
      columns.unused.push_back(column);
    }
  }
  return columns;
}

std::vector<int> TimeColumns::Used() const {
  std::set<int> used;
  if (stamp) used.insert(*stamp);
  if (meridiem) used.insert(*meridiem);
  for (const TimePart& part : kTimeParts) {
    if (this->*part.column) used.insert(*(this->*part.column));
  }
  return {used.begin(), used.end()};
}

}  // namespace stdgmrf
