#include "client/input/time/time_columns.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <tuple>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "client/input/time/time_advice.h"
#include "client/input/time/time_format.h"
#include "client/input/time/times.h"
#include "client/input/time/zone_clues.h"

namespace stdgmrf {
namespace {

constexpr std::array kUsualStampNames = {"time", "timestamp", "datetime", "datetimebegin",
                                         "starttime"};
constexpr std::array kUsualDateNames = {"date", "day"};
// These could be words of a title.
constexpr std::array kRareStampNames = {"timestampstart",
                                        "createdat",
                                        "lastchanged",
                                        "lastupdated",
                                        "messdatum",
                                        "messdatumbeginn",
                                        "fromdate",
                                        "startdate",
                                        "datetimefrom",
                                        "start",
                                        "begin",
                                        "observationtime",
                                        "obstime",
                                        "validtime",
                                        "valid",
                                        "measuredat",
                                        "recordedat",
                                        "dateandtime",
                                        "ts",
                                        "epoch",
                                        "unixtime",
                                        "yyyymmdd",
                                        "yyyymm",
                                        "yearmonth",
                                        "month",
                                        "quarter",
                                        "week",
                                        "period",
                                        "zeitstempel",
                                        "tijd",
                                        "datum",
                                        "fecha",
                                        "fechahora",
                                        "dateheure",
                                        "horodatage"};
constexpr std::array kHourNames = {"hour",       "hr",        "hh",        "hhmm",       "hhmmss",
                                   "hourminute", "hourofday", "timeofday", "hourending", "uhrzeit",
                                   "zeit",       "stunde",    "hora",      "heure"};
constexpr std::array kMinuteNames = {"minute", "min", "mn", "mm", "mi"};
constexpr std::array kSecondNames = {"second", "sec", "ss"};
constexpr std::array kYearNames = {"year", "yyyy", "yy", "yr", "jahr"};
constexpr std::array kQuarterNames = {"quarter", "qtr"};
constexpr std::array kWeekNames = {"week", "isoweek", "weekofyear"};
constexpr std::array kMonthNames = {"month", "mon", "mo", "mm", "monat"};
constexpr std::array kDayNames = {"day", "dd", "dy", "da", "dayofmonth", "tag"};
constexpr std::array kDayOfYearNames = {"doy", "dayofyear", "julianday", "jday", "yday", "jjj"};
constexpr std::array kZoneNames = {"tzcd", "tz", "timezone", "utcoffset"};
// Besides the usual names, no sensor is called so.
constexpr std::array kOtherTimeNames = {
    "todate",        "timestampend", "enddate",     "endtime",     "datetimeend", "datetimeto",
    "messdatumende", "createdat",    "lastchanged", "lastupdated", "year",        "month",
    "hour",          "minute",       "doy",         "dayofyear",   "weekday",     "dayofweek"};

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

// The headings without what they say about a zone: "Date GMT" and "date_local" are both "date".
class TimeHeadings {
 public:
  explicit TimeHeadings(const Header& header) : header_(header) {
    for (const std::string& heading : header.headings)
      bases_.push_back(header.ignored[bases_.size()] ? "" : BaseOf(heading));
  }

  bool Is(int column, ColumnNames names) const { return IsAmong(bases_[column], names); }
  bool IsZoned(int column) const { return ZoneClueIn(header_.headings[column]).has_value(); }

  // The column with the earliest of `names`, among those whose heading has a zone or has none, as
  // wanted, if there are such.
  std::optional<int> Find(ColumnNames names, bool zoned = true) const {
    std::optional<std::tuple<bool, int64_t, int>> best;
    for (int column = 0; column < std::ssize(bases_); ++column) {
      const int64_t rank = std::ranges::find(names, bases_[column]) - names.begin();
      if (rank == std::ssize(names)) continue;
      const std::tuple candidate(IsZoned(column) != zoned, rank, column);
      best = std::min(best.value_or(candidate), candidate);
    }
    return best ? std::optional(std::get<2>(*best)) : std::nullopt;
  }

  // A short name such as "min" is a part of the time only next to the part before it.
  std::optional<int> After(std::optional<int> before, ColumnNames names) const {
    if (!before) return std::nullopt;
    if (*before + 1 < std::ssize(bases_) && Is(*before + 1, names)) return *before + 1;
    return Find(names.first(1));
  }

 private:
  static std::string BaseOf(const std::string& heading) {
    std::string base = PlainHeading(heading.substr(0, heading.find(',')));
    for (const absl::string_view word : {"utc", "gmt", "local", "lst"}) {
      const size_t start = base.find(word.data());
      if (start == std::string::npos) continue;
      std::string rest = base.substr(start + word.size());
      if (rest.empty() || IsDigits(rest))
        return start == 0 && word == "utc" ? "datetime" : base.substr(0, start);
      if (start == 0) return rest;
    }
    const size_t last_word = heading.find_last_of(" _");
    const bool zone_last = last_word != std::string::npos && ZoneClueIn(heading.substr(last_word));
    return zone_last ? PlainHeading(heading.substr(0, last_word)) : base;
  }

  const Header& header_;
  std::vector<std::string> bases_;
};

// As pandas and R write the times of a table.
bool HasUnnamedIndex(const Header& header) {
  return header.headings[0].empty() && std::ranges::count(header.headings, "") == 1;
}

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
    const auto* const part = std::ranges::find(kTimeParts, sides.first, &TimePart::name);
    if (part == kTimeParts.end() || sides.second.empty()) {
      return absl::InvalidArgumentError(
          absl::StrCat("--time-part is ", Excerpt(flag),
                       "; it must be PART=COLUMN, with year, quarter, month, week, day, doy, hour, "
                       "minute or second"));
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
    if (!time || time->time_of_day || IsNumber(clock) || !AtTimeOfDay({}, clock)) return false;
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
      !IsNumber(profiles[next].example) && AtTimeOfDay({}, profiles[next].example))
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
  const bool lacks_date = options.time_format.empty() ? IsTimeOfDay(cell) : !IsStamp(cell, options);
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

bool IsHeadedByTimes(const Header& header, const InputOptions& options) {
  const auto is_time = [&](const std::string& text) { return IsStamp(text, options); };
  return options.headings == HeadingsMean::kTime &&
         std::ranges::count_if(header.headings, is_time) > 1;
}

std::string NamedTimeColumn(const InputOptions& options) {
  if (!options.time_column.empty()) return options.time_column;
  if (!options.date_column.empty() || options.time_parts.empty()) return options.date_column;
  return options.time_parts[0].substr(options.time_parts[0].find('=') + 1);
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

HeaderMatch TimeColumns::Match(const Header& header, const InputOptions& options) {
  if (header.headings.size() < 2) return HeaderMatch::kNo;
  if (const std::string named = NamedTimeColumn(options); !named.empty() && named[0] != '@') {
    const std::vector<int> found = header.Matching(named);
    // A heading that is itself a time belongs to the first row.
    return found.empty() || IsWrittenDate(header.headings[found[0]], options) ? HeaderMatch::kNo
                                                                              : HeaderMatch::kYes;
  }
  // A line of a title, such as "Date,2024-03-01", has a time where a header has a name.
  const auto is_time = [](const std::string& text) {
    return text.find_first_of("-/:") != std::string::npos &&
           (ParseCalendarTime(text, DateOrder::kDayFirst) ||
            ParseCalendarTime(text, DateOrder::kMonthFirst) ||
            (text.find(':') < 3 && AtTimeOfDay({}, text)));
  };
  if (is_time(header.headings[1]) &&
      std::ranges::all_of(std::span(header.headings).subspan(2), &std::string::empty))
    return HeaderMatch::kNo;
  const TimeHeadings headings(header);
  const auto is_date = [&](const std::string& text) { return IsWrittenDate(text, options); };
  if (headings.Find(kUsualStampNames) || headings.Find(kUsualDateNames))
    return std::ranges::any_of(header.headings, is_date) ? HeaderMatch::kWeak : HeaderMatch::kYes;
  const bool rare =
      headings.Find(kRareStampNames) || headings.Find(kYearNames) || HasUnnamedIndex(header);
  return rare && std::ranges::none_of(header.headings, is_date) ? HeaderMatch::kWeak
                                                                : HeaderMatch::kNo;
}

TableKind TimeColumns::Kind(const InputOptions& options) {
  if (options.headings == HeadingsMean::kTime && !options.beside_main_files) {
    return {.match =
                [&options](const Header& header) {
                  return IsHeadedByTimes(header, options) ? HeaderMatch::kYes : HeaderMatch::kNo;
                },
            .expected = "node,<time>,<time>,..., with times in a known form or in --time-format",
            .key = [](const Header&) { return std::nullopt; }};
  }
  const auto key = [&options](const Header& header) -> std::optional<int> {
    if (const std::vector<int> named = header.Matching(NamedTimeColumn(options));
        !NamedTimeColumn(options).empty() && !named.empty())
      return named[0];
    const TimeHeadings headings(header);
    for (const ColumnNames names : {ColumnNames(kUsualStampNames), ColumnNames(kYearNames),
                                    ColumnNames(kUsualDateNames), ColumnNames(kRareStampNames)}) {
      if (const std::optional<int> column = headings.Find(names)) return column;
    }
    return HasUnnamedIndex(header) ? std::optional(0) : std::nullopt;
  };
  return {.match = [&options](const Header& header) { return Match(header, options); },
          .expected = "time,node,value or time,<id>,<id>,...",
          .key = key,
          .is_time = [&options](const std::string& text) { return IsStamp(text, options); },
          .names_for = [&options](const Cells& row) { return NamesForRow(row, options); }};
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
  for (const TimePart& part : kTimeParts) {
    if (this->*part.column) used.insert(*(this->*part.column));
  }
  return {used.begin(), used.end()};
}

}  // namespace stdgmrf
