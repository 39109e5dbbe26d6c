#include "client/input/time/calendar.h"

#include <algorithm>
#include <array>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace stdgmrf {
namespace {

// Each method consumes its part of the text if that comes next. absl::ParseTime would need a format
// for every combination, and would take the 03 of 03/04/24 for a year.
class TimeScanner {
 public:
  explicit TimeScanner(absl::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }
  absl::string_view rest() const { return rest_; }
  bool Word(absl::string_view word) { return absl::ConsumePrefix(&rest_, word); }
  void Spaces() { rest_ = absl::StripLeadingAsciiWhitespace(rest_); }
  bool AtDigit() const { return !rest_.empty() && absl::ascii_isdigit(rest_[0]); }

  bool Digits(int fewest, int most, int& value) {
    int count = 0;
    for (value = 0; count < most && AtDigit(); ++count, rest_.remove_prefix(1)) {
      value = 10 * value + (rest_[0] - '0');
    }
    return count >= fewest;
  }

  absl::Duration Fraction() {
    absl::Duration sum;
    if (!Word(".") && !Word(",")) return sum;
    for (absl::Duration unit = absl::Milliseconds(100); AtDigit();
         unit /= 10, rest_.remove_prefix(1)) {
      sum += unit * (rest_[0] - '0');
    }
    return sum;
  }

  std::optional<absl::CivilDay> Date(DateOrder order) {
    std::array<Field, 3> fields;
    if (!NextField(fields[0])) return std::nullopt;
    if (const int all = fields[0].value; fields[0].digits == 8)
      return RealDay(all / 10'000, all / 100 % 100, all % 100);
    for (Field& field : std::span(fields).subspan(1)) {
      if (!(Word("-") || Word("/") || Word(".") || Word(",") || Word(" "))) return std::nullopt;
      Spaces();
      if (!NextField(field)) return std::nullopt;
    }
    if (fields[0].digits == 4) {
      order = DateOrder::kYearFirst;
    } else if (fields[2].digits == 4 && (fields[0].digits == 0 || fields[1].digits == 0)) {
      order = fields[0].digits == 0 ? DateOrder::kMonthFirst : DateOrder::kDayFirst;
    }
    if (order == DateOrder::kUnknown) return std::nullopt;
    if (order == DateOrder::kDayFirst) std::swap(fields[0], fields[2]);
    if (order == DateOrder::kMonthFirst)
      std::rotate(fields.begin(), fields.begin() + 2, fields.end());
    const auto [year, month, day] = fields;
    if ((year.digits != 2 && year.digits != 4) || month.digits > 2 || day.digits == 0 ||
        day.digits > 2)
      return std::nullopt;
    return RealDay(year.digits == 4 ? year.value : FullYear(year.value), month.value, day.value);
  }

  // The first day of a year, a quarter, a month or a week; or a day of the year.
  std::optional<absl::CivilDay> Period() {
    int year = 0;
    int number = 0;
    if (Word("Q")) {
      if (!Digits(1, 1, number) || !PeriodSeparator() || !Digits(4, 4, year)) return std::nullopt;
      return RealDay(year, 3 * number - 2, 1);
    }
    Field first;
    if (!NextField(first)) return std::nullopt;
    if (first.digits <= 2) {
      if (!(PeriodSeparator() || Word(".")) || !Digits(4, 4, year)) return std::nullopt;
      return IsLikelyYear(year) ? RealDay(year, first.value, 1) : std::nullopt;
    }
    year = first.value;
    if (first.digits != 4 || !IsLikelyYear(year)) return std::nullopt;
    if (done()) return absl::CivilDay(year, 1, 1);
    PeriodSeparator();
    if (Word("Q")) return Digits(1, 1, number) ? RealDay(year, 3 * number - 2, 1) : std::nullopt;
    if (Word("W")) return WeekDate(year);
    Field second;
    if (!NextField(second) && !(Word("M") && NextField(second))) return std::nullopt;
    return second.digits == 3 ? DayOfYear(year, second.value) : RealDay(year, second.value, 1);
  }

  std::optional<absl::Duration> TimeOfDay() {
    int hour = 0;
    int minute = 0;
    int second = 0;
    if (!Digits(1, 2, hour)) return std::nullopt;
    // Italian and Finnish have 18.30, and French 18h30.
    const bool compact = !Word(":") && !Word(".") && !Word("H");
    if ((!compact || AtDigit()) && !Digits(2, 2, minute)) return std::nullopt;
    absl::Duration fraction;
    if (compact ? AtDigit() : Word(":") || Word(".")) {
      if (!Digits(2, 2, second)) return std::nullopt;
      fraction = Fraction();
    }
    Spaces();
    if (const bool morning = Word("A"); morning || Word("P")) {
      if (!Word("M")) Word(".M.");
      if (hour < 1 || hour > 12) return std::nullopt;
      hour = hour % 12 + (morning ? 0 : 12);
    }
    const absl::Duration time =
        absl::Hours(hour) + absl::Minutes(minute) + absl::Seconds(second) + fraction;
    if (minute > 59 || second > 60 || time > absl::Hours(24)) return std::nullopt;
    return time;
  }

  std::optional<absl::Duration> Zone() {
    if ((Word("Z") || Word("UTC") || Word("GMT")) && done()) return absl::ZeroDuration();
    const int sign = Word("+") ? 1 : Word("-") ? -1 : 0;
    int hours = 0;
    int minutes = 0;
    if (sign == 0 || !Digits(2, 2, hours) || ((Word(":") || AtDigit()) && !Digits(2, 2, minutes)) ||
        hours > 14 || minutes > 59) {
      return std::nullopt;
    }
    return sign * (absl::Hours(hours) + absl::Minutes(minutes));
  }

 private:
  struct Field {
    int value = 0;
    int digits = 0;  // Zero for the name of a month.
  };

  bool PeriodSeparator() { return Word("-") || Word("/") || Word(" "); }

  // ISO 8601's first week is the one with 4 January.
  std::optional<absl::CivilDay> WeekDate(int year) {
    int week = 0;
    int day = 1;
    if (!Digits(2, 2, week) || (Word("-") && !Digits(1, 1, day)) || day < 1 || day > 7)
      return std::nullopt;
    const absl::CivilDay monday =
        absl::PrevWeekday(absl::CivilDay(year, 1, 5), absl::Weekday::monday) +
        int64_t{7} * (week - 1);
    if ((monday + 3).year() != year) return std::nullopt;
    return monday + (day - 1);
  }

  bool NextField(Field& field) {
    for (int month = 0; month < 12 && !AtDigit(); ++month) {
      field = {month + 1, 0};
      if (Word(kMonthsInEnglish[month]) || Word(kMonthsInEnglish[month].substr(0, 3))) return true;
    }
    const size_t before = rest_.size();
    if (!Digits(1, 8, field.value) || AtDigit()) return false;
    field.digits = static_cast<int>(before - rest_.size());
    return true;
  }

  absl::string_view rest_;
};

}  // namespace

std::optional<absl::CivilDay> RealDay(int year, int month, int day) {
  const absl::CivilDay date(year, month, day);
  // Any zone's offset keeps these years within those that can be written.
  if (year < 2 || year > 9998 || date.month() != month || date.day() != day) return std::nullopt;
  return date;
}

std::optional<absl::CivilDay> DayOfYear(int year, int day) {
  const absl::CivilDay date(year, 1, day);
  if (date.year() != year) return std::nullopt;
  return RealDay(year, date.month(), date.day());
}

std::optional<CalendarTime> AtTimeOfDay(absl::CivilDay date, absl::string_view text) {
  const std::string capitals = absl::AsciiStrToUpper(text);
  TimeScanner scanner(capitals);
  CalendarTime time = {date, scanner.TimeOfDay()};
  if (!time.time_of_day) return std::nullopt;
  scanner.Spaces();
  if (scanner.done()) return time;
  time.utc_offset = scanner.Zone();
  if (!time.utc_offset || !scanner.done()) return std::nullopt;
  return time;
}

std::optional<CalendarTime> ParseCalendarTime(absl::string_view text, DateOrder order) {
  const std::string capitals = absl::AsciiStrToUpper(text);
  TimeScanner scanner(capitals);
  std::optional<absl::CivilDay> date = scanner.Date(order);
  if (!date) {
    scanner = TimeScanner(capitals);
    date = scanner.Period();
    if (!date || !(scanner.done() || absl::StartsWith(scanner.rest(), "T"))) return std::nullopt;
  }
  if (scanner.done()) return CalendarTime{*date};
  if (!scanner.Word("T")) scanner.Word(",");
  scanner.Spaces();
  return AtTimeOfDay(*date, scanner.rest());
}

}  // namespace stdgmrf
