#include "client/input/time/headed_times.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/input/time/time_format.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

// Such as 7, H07 or "Hour 7", and no other digits.
std::optional<int> NumberInHeading(const std::string& heading, int least, int most) {
  const size_t start = std::min(heading.find_first_of("0123456789"), heading.size());
  const size_t end = heading.find_last_of("0123456789") + 1;
  int number = 0;
  if (end <= start || !absl::SimpleAtoi(heading.substr(start, end - start), &number) ||
      number < least || number > most)
    return std::nullopt;
  return number;
}

std::optional<int> PartInHeading(const std::string& heading, HeadingsMean meaning, bool numbered) {
  if (meaning == HeadingsMean::kDay)
    return numbered ? NumberInHeading(heading, 1, 31) : std::nullopt;
  if (meaning == HeadingsMean::kMonth) {
    if (HasDigit(heading)) return numbered ? NumberInHeading(heading, 1, 12) : std::nullopt;
    const std::optional<CalendarTime> time = ParseCalendarTime(heading + " 2000", {});
    return time ? std::optional(time->date.month()) : std::nullopt;
  }
  if (absl::StrContains(heading, ':')) {
    // Of a span such as 08:00-09:00, the start.
    const std::optional<CalendarTime> time = AtTimeOfDay({}, heading.substr(0, heading.find('-')));
    if (!time || time->utc_offset) return std::nullopt;
    return static_cast<int>(absl::ToInt64Seconds(*time->time_of_day));
  }
  const std::optional<int> hour = numbered ? NumberInHeading(heading, 0, 24) : std::nullopt;
  return hour ? std::optional(3600 * *hour) : std::nullopt;
}

HeadedTimes HeadedAs(const CsvTable& table, const std::vector<int>& spare, HeadingsMean meaning,
                     bool numbered) {
  HeadedTimes headed = {meaning};
  for (const int column : spare) {
    const std::optional<int> part = PartInHeading(
        WithEnglishMonths(table.header()[column], table.options()), meaning, numbered);
    if (!part) continue;
    headed.columns.push_back(column);
    headed.parts.push_back(*part);
  }
  return headed;
}

absl::StatusOr<HeadedTimes> WholeTimes(const CsvTable& table, const std::vector<int>& spare) {
  const InputOptions& options = table.options();
  TimeConventions conventions = options.times;
  for (const int column : spare) {
    if (conventions.date_order == DateOrder::kUnknown)
      conventions.date_order = DateOrderShownBy(table.header()[column]);
  }
  HeadedTimes headed = {HeadingsMean::kTime};
  std::set<std::string> seen;
  for (const int column : spare) {
    const std::string& heading = table.header()[column];
    std::optional<CalendarTime> time = AnyStamp(heading, options);
    if (!time && HasDigit(heading) && !headed.columns.empty()) {
      return table.Error(absl::StrCat("cannot read the heading ", Excerpt(heading),
                                      " as a time; mend it, or give ",
                                      table.Flag("--ignore-column", column)));
    }
    if (!time) continue;
    if (options.time_format.empty() && !IsSerialDate(heading)) {
      const absl::StatusOr<CalendarTime> in_order =
          ParseStamp(WithEnglishMonths(heading, options), conventions);
      if (!in_order.ok()) return table.Error(in_order.status().message());
      time = *in_order;
    }
    if (!seen.insert(heading).second) {
      return table.Error(absl::StrCat(Excerpt(heading), " heads two columns; leave one out with ",
                                      "--ignore-column @", column + 1));
    }
    headed.columns.push_back(column);
    headed.whole_times.push_back(*time);
  }
  if (headed.columns.empty()) return table.Error("flags leave out every column that a time heads");
  return headed;
}

}  // namespace

absl::StatusOr<HeadedTimes> HeadedTimes::Find(const CsvTable& table, const TimeColumns& times,
                                              const std::vector<int>& spare) {
  if (times.in_headings) return WholeTimes(table, spare);
  const InputOptions& options = table.options();
  const bool stated = options.headings != HeadingsMean::kUnknown && !options.beside_main_files;
  if ((stated && options.headings == HeadingsMean::kSensor) ||
      (!stated && (times.clock || !options.value_columns.empty())))
    return HeadedTimes();
  // The next finer part than the rows have. A yearbook has a row for each day of the month, and a
  // column for each month.
  const bool yearbook =
      times.day_of_year && HeadedAs(table, spare, HeadingsMean::kMonth, false).parts.size() == 12;
  const bool days = !yearbook && (times.stamp || times.day || times.day_of_year);
  const HeadingsMean meaning = stated        ? options.headings
                               : days        ? HeadingsMean::kHour
                               : times.month ? HeadingsMean::kDay
                                             : HeadingsMean::kMonth;
  const char* word = meaning == HeadingsMean::kHour  ? "hour"
                     : meaning == HeadingsMean::kDay ? "day"
                                                     : "month";
  HeadedTimes headed = HeadedAs(table, spare, meaning, /*numbered=*/stated);
  headed.rows_are_days = times.day_of_year.has_value();
  const auto is_known = [&](int column) { return options.Knows(table.header()[column]); };
  const size_t fewest = stated ? 1 : meaning == HeadingsMean::kMonth ? 12 : 2;
  if (headed.columns.size() >= fewest &&
      (stated || std::ranges::none_of(headed.columns, is_known))) {
    if (std::set(headed.parts.begin(), headed.parts.end()).size() < headed.parts.size()) {
      return table.Error(absl::StrCat("two of ", table.Headings(headed.columns), " are one ", word,
                                      "; leave some out with --ignore-column, which takes a "
                                      "pattern such as \"V*\""));
    }
    table.Note(absl::StrCat("columns ", table.Headings({headed.columns[0]}), " to ",
                            table.Headings({headed.columns.back()}), " are ", word,
                            "s, not sensors"));
    if (meaning == HeadingsMean::kHour && std::ranges::max(headed.parts) == 24 * 3600 &&
        options.stamp_lag == StepLength())
      table.Note("its hours run to 24; if they mark the hour's end, add --stamps-end 1h");
    if (headed.CrossesNewYear() && options.stamp_lag == StepLength()) {
      table.Note(
          "each row starts in its year and ends in the next; if it ends in its year, add "
          "--stamps-end 1y");
    }
    return headed;
  }
  if (stated)
    return table.Error(absl::StrCat("--headings is ", word, ", and no heading names one"));
  const HeadedTimes numbered = HeadedAs(table, spare, meaning, /*numbered=*/true);
  const size_t all = meaning == HeadingsMean::kHour ? 24 : meaning == HeadingsMean::kDay ? 31 : 12;
  if (std::set(numbered.parts.begin(), numbered.parts.end()).size() == all &&
      std::ranges::none_of(numbered.columns, is_known)) {
    table.Note(absl::StrCat("columns ", table.Headings({numbered.columns[0]}), " to ",
                            table.Headings({numbered.columns.back()}),
                            " are taken for sensors; if ", "they are ", word, "s, give --headings ",
                            word));
  }
  return HeadedTimes();
}

bool HeadedTimes::CrossesNewYear() const {
  const auto skips = [](int month, int next) { return next != month % 12 + 1; };
  return meaning == HeadingsMean::kMonth && parts.back() < parts.front() &&
         std::ranges::adjacent_find(parts, skips) == parts.end();
}

std::optional<CalendarTime> HeadedTimes::Complete(CalendarTime row, size_t index) const {
  if (meaning == HeadingsMean::kTime) return whole_times[index];
  if (meaning == HeadingsMean::kHour) {
    row.time_of_day = absl::Seconds(parts[index]);
    return row;
  }
  const bool next_year = CrossesNewYear() && parts[index] < parts.front();
  const int year = static_cast<int>(row.date.year()) + (next_year ? 1 : 0);
  // A day without a month has been read as a day of the year.
  const int day = rows_are_days ? absl::GetYearDay(row.date) : 1;
  const std::optional<absl::CivilDay> date = meaning == HeadingsMean::kDay
                                                 ? RealDay(year, row.date.month(), parts[index])
                                                 : RealDay(year, parts[index], day);
  if (!date) return std::nullopt;
  row.date = *date;
  return row;
}

}  // namespace stdgmrf
