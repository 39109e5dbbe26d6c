#include "client/input/time/row_calendar.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "client/input/time/time_format.h"
#include "client/input/time/time_spans.h"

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

std::optional<CalendarTime> InHalfOfDay(CalendarTime time, const std::string& meridiem) {
  const std::optional<CalendarTime> half = AtTimeOfDay({}, "12 " + meridiem);
  if (meridiem.empty() || !half || !time.time_of_day) return std::nullopt;
  time.time_of_day = *half->time_of_day + *time.time_of_day % absl::Hours(12);
  return time;
}

}  // namespace

RowCalendar::RowCalendar(CsvTable& table, TimeColumns columns)
    : table_(table), columns_(std::move(columns)), conventions_(table.options().times) {}

std::string RowCalendar::Cell(const CsvTable& row, int column) const {
  std::string text = WithEnglishMonths(row.Text(column), row.options());
  if (column == column_of_spans_) text = SpanStart(text);
  return text;
}

std::optional<CalendarTime> RowCalendar::ByFormat() const {
  const std::string& format = table_.options().time_format;
  if (format.empty()) return std::nullopt;
  const auto add = [&](std::string* out, int column) { *out += Cell(table_, column); };
  return ParseByFormat(absl::StrJoin(columns_.Used(), " ", add), format);
}

std::optional<int> RowCalendar::StampColumn(const CsvTable& row) const {
  const bool whole = columns_.clock && HasDigit(row.Text(*columns_.clock)) &&
                     !IsTimeOfDay(Cell(row, *columns_.clock));
  return whole ? columns_.clock : columns_.stamp;
}

absl::Status RowCalendar::Settle() {
  if (!spans_settled_) RETURN_IF_ERROR(SettleSpans());
  const std::optional<int> stamp = StampColumn(table_);
  const std::string& format = table_.options().time_format;
  if (!format.empty() && (!columns_.clock || ByFormat())) return absl::OkStatus();
  if (stamp && format.empty()) {
    if (!has_read_ && !serial_dates_ && IsSerialDate(table_.Text(*stamp))) {
      serial_dates_ = true;
      table_.Note(absl::StrCat(Excerpt(table_.Text(*stamp)),
                               " is read as a spreadsheet's date, in ", kSerialDateFormat,
                               "; --time-format names another start"));
    }
    if (!digits_) RETURN_IF_ERROR(SettleDigits(*stamp));
    if (conventions_.date_order == DateOrder::kUnknown) RETURN_IF_ERROR(SettleDateOrder(*stamp));
  }
  if (columns_.clock && stamp != columns_.clock && !clock_form_ && !columns_.period &&
      PlainNumber(table_.Text(*columns_.clock))) {
    ASSIGN_OR_RETURN(clock_form_,
                     columns_.minute ? ClockForm::kHours : ClockFormOf(table_, *columns_.clock));
  }
  return absl::OkStatus();
}

absl::Status RowCalendar::SettleSpans() {
  const std::optional<int> column = columns_.clock ? columns_.clock : columns_.stamp;
  spans_settled_ = !column || HasDigit(table_.Text(*column));
  if (!column || !spans_settled_ || ByFormat()) return absl::OkStatus();
  column_of_spans_ = column;
  // A format that fits the start alone says outright that the rest is a span's end.
  bool spans = ByFormat().has_value();
  if (!spans && (columns_.clock || IsStamp(Cell(table_, *column), table_.options()))) {
    ASSIGN_OR_RETURN(spans, HoldsSpans(table_, *column));
  }
  if (!spans) {
    column_of_spans_.reset();
    return absl::OkStatus();
  }
  table_.Note(absl::StrCat(Excerpt(table_.Text(*column)),
                           " is a span, and is dated by its start, as is any like it"));
  return absl::OkStatus();
}

absl::Status RowCalendar::SettleDigits(int column) {
  const std::string text = Cell(table_, column);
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
        if (trial.See(Cell(ahead, column))) fitting.push_back(trial);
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
  digits_ = best.pattern;
  table_.Record("digits",
                best.pattern.is_epoch() ? "a count since 1970"
                                        : std::string(best.pattern.letters.substr(0, text.size())),
                trials.size() > 1 ? "the likeliest pattern that fits" : "no other pattern fits");
  return absl::OkStatus();
}

absl::Status RowCalendar::SettleDateOrder(int column) {
  const auto stays_open = [&](const CsvTable& row) {
    conventions_.date_order = DateOrderShownBy(Cell(row, column));
    if (conventions_.date_order == DateOrder::kUnknown) return true;
    table_.Record("order",
                  conventions_.date_order == DateOrder::kDayFirst ? "day first" : "month first",
                  absl::StrCat("line ", row.line_number(), " has ", Excerpt(row.Text(column))));
    return false;
  };
  if (!stays_open(table_) || !HasTwoDateOrders(Cell(table_, column))) return absl::OkStatus();
  RETURN_IF_ERROR(table_.LookAhead(stays_open));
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
    const std::string text = Cell(table_, *columns_.month);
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
  if (!number) return AtTimeOfDay(date, Cell(table_, *columns_.clock));
  if (columns_.period) {
    const absl::Duration elapsed = *number * *columns_.period;
    if (elapsed > absl::Hours(25)) return std::nullopt;
    return CalendarTime{.date = date, .time_of_day = elapsed, .is_elapsed = true};
  }
  if (clock_form_ == ClockForm::kDayFraction)
    return ParseByFormat(text, absl::StrCat("days since ", absl::FormatCivilTime(date), " 00:00"));
  std::optional<absl::Duration> time = TimeOfDayOf(*number, *clock_form_);
  for (const auto& [column, unit] :
       {std::pair(columns_.minute, absl::Minutes(1)), {columns_.second, absl::Seconds(1)}}) {
    const double count = column ? PlainNumber(table_.Text(*column)).value_or(HUGE_VAL) : 0;
    if (!time || count > 60) return std::nullopt;
    *time += count * unit;
  }
  return CalendarTime{date, time};
}

absl::StatusOr<CalendarTime> RowCalendar::ReadStamp(const std::string& text) const {
  const std::string& format = table_.options().time_format;
  if (serial_dates_ && IsSerialDate(text)) {
    if (const auto time = ParseByFormat(text, kSerialDateFormat)) return *time;
  }
  if (format.empty()) return ParseStamp(text, conventions_, digits_);
  // The command's other files may have their year first, which is never ambiguous.
  std::optional<CalendarTime> time = ParseByFormat(text, format);
  if (!time && table_.options().beside_main_files) time = ParseCalendarTime(text, {});
  if (time) return *time;
  return absl::InvalidArgumentError(
      absl::StrCat("cannot read the time ", Excerpt(Text()), " as ", Excerpt(format)));
}

// Once a row has been read, the fault lies in this one, and not in how the file is understood.
absl::Status RowCalendar::Unreadable(absl::string_view cause) const {
  if (has_read_) return table_.Error(absl::StrCat(cause, table_.AdviceOnEmpty(columns_.Used())));
  if (NamesAFlag(cause)) return table_.Error(cause);
  if (columns_.clock && !HasDigit(table_.Text(*columns_.clock))) {
    return table_.Error(absl::StrCat(cause, ". If the dates alone count, give ",
                                     table_.Flag("--ignore-column", *columns_.clock)));
  }
  return table_.Error(absl::StrCat(
      cause,
      ". --time-format states another form, such as \"%d %b %Y %H:%M\" or \"seconds since "
      "2024-03-01\", --month-names another language, and --time-column another column"));
}

absl::StatusOr<CalendarTime> RowCalendar::Read() {
  const std::optional<int> stamp = StampColumn(table_);
  std::optional<CalendarTime> time = ByFormat();
  if (time) return has_read_ = true, *time;
  if (stamp) {
    const absl::StatusOr<CalendarTime> parsed = ReadStamp(Cell(table_, *stamp));
    if (!parsed.ok()) return Unreadable(parsed.status().message());
    time = *parsed;
  } else {
    time = DateFromParts();
  }
  if (time && columns_.clock && stamp != columns_.clock) {
    const CalendarTime date = *time;
    time = WithClock(date.date);
    if (time && columns_.meridiem) time = InHalfOfDay(*time, table_.Text(*columns_.meridiem));
    // The date's own time of day, if it has one, must agree.
    if (time && date.time_of_day > absl::ZeroDuration() && date.time_of_day != time->time_of_day)
      time.reset();
    if (time && !time->utc_offset) time->utc_offset = date.utc_offset;
  }
  if (time) return has_read_ = true, *time;
  return Unreadable(absl::StrCat("cannot read the time ", Excerpt(Text()), " in ",
                                 table_.Headings(columns_.Used()),
                                 "; it must be a real date and time"));
}

std::string RowCalendar::Text() const {
  return absl::StrJoin(columns_.Used(), " ",
                       [&](std::string* out, int column) { *out += table_.Text(column); });
}

}  // namespace stdgmrf
