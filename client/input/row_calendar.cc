#include "client/input/row_calendar.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// A pattern that has fitted every row so far.
struct PatternTrial {
  // False if the text does not fit.
  bool See(const std::string& text) {
    const std::optional<CalendarTime> time = ParseDigits(text, pattern);
    if (!time) return false;
    first = std::min(first, time->date);
    last = std::max(last, time->date);
    return true;
  }

  int64_t Days() const { return last - first; }

  DigitPattern pattern;
  absl::CivilDay first = absl::CivilDay::max();
  absl::CivilDay last = absl::CivilDay::min();
};

// Also as 3.0, which a column with gaps gets in pandas. Zero if it is none.
int WholePart(const std::string& text) {
  const double number = PlainNumber(text).value_or(0);
  return number == std::floor(number) && number < 10'000 ? static_cast<int>(number) : 0;
}

}  // namespace

RowCalendar::RowCalendar(CsvTable& table, TimeColumns columns)
    : table_(table), columns_(std::move(columns)), conventions_(table.options().times) {}

std::optional<int> RowCalendar::StampColumn(const CsvTable& row) const {
  const bool whole = columns_.clock && !row.Text(*columns_.clock).empty() &&
                     !IsTimeOfDay(row.Text(*columns_.clock));
  return whole ? columns_.clock : columns_.stamp;
}

absl::Status RowCalendar::Settle() {
  const std::optional<int> stamp = StampColumn(table_);
  if (stamp && !conventions_.digits) RETURN_IF_ERROR(SettleDigits(*stamp));
  if (stamp && conventions_.date_order == DateOrder::kUnknown)
    RETURN_IF_ERROR(SettleDateOrder(*stamp));
  if (columns_.clock && stamp != columns_.clock && !clock_form_ &&
      PlainNumber(table_.Text(*columns_.clock))) {
    ASSIGN_OR_RETURN(clock_form_,
                     columns_.minute ? ClockForm::kHours : ClockFormOf(table_, *columns_.clock));
  }
  return absl::OkStatus();
}

absl::Status RowCalendar::SettleDigits(int column) {
  const std::string text = table_.Text(column);
  if (text.find_first_not_of("0123456789.:") != std::string::npos) return absl::OkStatus();
  std::vector<PatternTrial> trials;
  for (const DigitPattern pattern : DigitPatternsOf(text, conventions_.date_order))
    trials.emplace_back(PatternTrial{pattern}).See(text);
  if (trials.empty()) return absl::OkStatus();
  // A live pipe is not kept waiting to rule out an unlikely pattern.
  const bool plain = absl::StartsWith(trials[0].pattern.letters, "YYYYMM") && text.size() != 6 &&
                     text.size() != 10;
  if (trials.size() > 1 && (table_.can_reopen() || !plain)) {
    RETURN_IF_ERROR(table_.LookAhead([&](CsvTable& ahead) {
      std::vector<PatternTrial> fitting;
      for (PatternTrial trial : trials) {
        if (trial.See(ahead.Text(column))) fitting.push_back(trial);
      }
      // A row that fits none is reported in its turn.
      if (!fitting.empty()) trials = fitting;
      return trials.size() > 1;
    }));
  }
  const PatternTrial& best = trials[0];
  if (best.pattern.order != DateOrder::kUnknown && conventions_.date_order == DateOrder::kUnknown) {
    // Read in the wrong order, successive days lie months or years apart.
    const auto rivals = [&](const PatternTrial& other) {
      return &other != &best && other.pattern.has_short_year() == best.pattern.has_short_year() &&
             (best.pattern.order != DateOrder::kYearFirst || other.Days() <= best.Days());
    };
    if (std::ranges::any_of(trials, rivals)) {
      return table_.Error(
          absl::StrCat("the digits of ", Excerpt(text),
                       " could be in several orders; give --date-order ymd, dmy or mdy"));
    }
    table_.Note(absl::StrCat(Excerpt(text), " is read as ",
                             best.pattern.letters.substr(0, text.size()),
                             "; --date-order names another order"));
  }
  conventions_.digits = best.pattern;
  return absl::OkStatus();
}

absl::Status RowCalendar::SettleDateOrder(int column) {
  const std::string text = table_.Text(column);
  conventions_.date_order = DateOrderShownBy(text);
  if (!HasTwoDateOrders(text)) return absl::OkStatus();
  RETURN_IF_ERROR(table_.LookAhead([&](CsvTable& ahead) {
    return (conventions_.date_order = DateOrderShownBy(ahead.Text(column))) == DateOrder::kUnknown;
  }));
  if (conventions_.date_order != DateOrder::kUnknown) return absl::OkStatus();
  return table_.Error(absl::StrCat(Excerpt(Text()),
                                   " could have the day or the month first, and no other row "
                                   "decides; give --date-order dmy or mdy"));
}

std::optional<CalendarTime> RowCalendar::DateFromParts() const {
  const std::string& year_text = table_.Text(*columns_.year);
  const bool short_year =
      year_text.size() <= 2 && IsDigits(year_text) && (columns_.month || columns_.day_of_year);
  const int year = short_year ? FullYear(WholePart(year_text)) : WholePart(year_text);
  if (year < 100) return std::nullopt;
  if (columns_.day_of_year) {
    const double number =
        std::min(PlainNumber(table_.Text(*columns_.day_of_year)).value_or(0), 400.0);
    const std::optional<absl::CivilDay> date = DayOfYear(year, static_cast<int>(number));
    if (!date) return std::nullopt;
    // To the minute, as loggers round it.
    const double minutes = std::round(1440 * (number - std::floor(number)));
    return CalendarTime{*date, minutes > 0 ? std::optional(absl::Minutes(minutes)) : std::nullopt};
  }
  if (columns_.week)
    return ParseCalendarTime(
        absl::StrFormat("%d-W%02d", year, WholePart(table_.Text(*columns_.week))), {});
  int month = 1;
  if (columns_.quarter)
    month = 3 * WholePart(std::string(absl::StripPrefix(table_.Text(*columns_.quarter), "Q"))) - 2;
  if (columns_.month) {
    const std::string& text = table_.Text(*columns_.month);
    const auto named = PlainNumber(text) ? std::nullopt : ParseCalendarTime(text + " 2000", {});
    month = named ? named->date.month() : WholePart(text);
  }
  const std::optional<absl::CivilDay> date =
      RealDay(year, month, columns_.day ? WholePart(table_.Text(*columns_.day)) : 1);
  return date ? std::optional(CalendarTime{*date}) : std::nullopt;
}

std::optional<CalendarTime> RowCalendar::WithClock(absl::CivilDay date) const {
  const std::string& text = table_.Text(*columns_.clock);
  const std::optional<double> number = PlainNumber(text);
  if (!number) return AtTimeOfDay(date, text);
  std::optional<absl::Duration> time = TimeOfDayOf(*number, *clock_form_);
  for (const auto& [column, unit] :
       {std::pair(columns_.minute, absl::Minutes(1)), {columns_.second, absl::Seconds(1)}}) {
    const double count = column ? PlainNumber(table_.Text(*column)).value_or(HUGE_VAL) : 0;
    if (!time || count > 60) return std::nullopt;
    *time += count * unit;
  }
  return CalendarTime{date, time};
}

absl::StatusOr<CalendarTime> RowCalendar::Read() const {
  const std::optional<int> stamp = StampColumn(table_);
  std::optional<CalendarTime> time;
  if (stamp) {
    const absl::StatusOr<CalendarTime> parsed = ParseStamp(table_.Text(*stamp), conventions_);
    if (!parsed.ok()) return table_.Error(parsed.status().message());
    time = *parsed;
  } else {
    time = DateFromParts();
  }
  if (time && columns_.clock && stamp != columns_.clock) {
    const CalendarTime date = *time;
    time = WithClock(date.date);
    // The date's own time of day, if it has one, must agree.
    if (time && date.time_of_day > absl::ZeroDuration() && date.time_of_day != time->time_of_day)
      time.reset();
    if (time && !time->utc_offset) time->utc_offset = date.utc_offset;
  }
  if (time) return *time;
  return table_.Error(absl::StrCat("cannot read the time ", Excerpt(Text()), " in ",
                                   table_.Headings(columns_.Used()),
                                   "; it must be a real date and time, or name other columns with "
                                   "--time-column or --time-part"));
}

std::string RowCalendar::Text() const {
  return absl::StrJoin(columns_.Used(), " ",
                       [&](std::string* out, int column) { *out += table_.Text(column); });
}

}  // namespace stdgmrf
