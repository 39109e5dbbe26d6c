#include "client/input/times.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/input/csv_table.h"

namespace stdgmrf {
namespace {

constexpr absl::Duration kDay = absl::Hours(24);

// Each method consumes its part of the text if that comes next. absl::ParseTime would need a format
// for every combination, and would take the 03 of 03/04/24 for a year.
class TimeScanner {
 public:
  explicit TimeScanner(absl::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }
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

  std::optional<absl::Time> Date() {
    int year = 0;
    int month = 0;
    int day = 0;
    const auto separator = [this] { return Word("-") || Word("/") || Word("."); };
    if (!Digits(4, 4, year) || !separator() || !Digits(1, 2, month) || !separator() ||
        !Digits(1, 2, day)) {
      return std::nullopt;
    }
    const absl::CivilDay date(year, month, day);
    if (year == 0 || date.month() != month || date.day() != day || AtDigit()) return std::nullopt;
    return absl::FromCivil(date, absl::UTCTimeZone());
  }

  std::optional<absl::Duration> TimeOfDay() {
    int hour = 0;
    int minute = 0;
    int second = 0;
    if (!Digits(1, 2, hour) || !Word(":") || !Digits(2, 2, minute)) return std::nullopt;
    absl::Duration fraction;
    if (Word(":")) {
      if (!Digits(2, 2, second)) return std::nullopt;
      fraction = Fraction();
    }
    Spaces();
    if (const bool morning = Word("AM"); morning || Word("PM")) {
      if (hour < 1 || hour > 12) return std::nullopt;
      hour = hour % 12 + (morning ? 0 : 12);
    }
    const absl::Duration time =
        absl::Hours(hour) + absl::Minutes(minute) + absl::Seconds(second) + fraction;
    if (minute > 59 || second > 60 || time > kDay) return std::nullopt;
    return time;
  }

  std::optional<absl::Duration> Zone() {
    if (Word("Z") || Word("UTC") || Word("GMT")) return absl::ZeroDuration();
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
  absl::string_view rest_;
};

std::optional<WrittenTime> ParseCalendarTime(absl::string_view text) {
  TimeScanner scanner(text);
  const std::optional<absl::Time> date = scanner.Date();
  if (!date) return std::nullopt;
  if (scanner.done()) return WrittenTime{*date};
  if (!scanner.Word("T")) scanner.Spaces();
  const std::optional<absl::Duration> time_of_day = scanner.TimeOfDay();
  if (!time_of_day) return std::nullopt;
  scanner.Spaces();
  if (scanner.done()) return WrittenTime{*date + *time_of_day};
  const std::optional<absl::Duration> offset = scanner.Zone();
  if (!offset || !scanner.done()) return std::nullopt;
  return WrittenTime{*date + *time_of_day - *offset, offset};
}

// Only lengths that fall between 1973 and 2128 and cannot be a compact date such as 2024030114.
std::optional<WrittenTime> ParseEpoch(absl::string_view text) {
  const size_t digits = std::min(text.find('.'), text.size());
  const bool seconds = digits == 9 || (digits == 10 && text[0] == '1');
  const bool milliseconds = digits == 13 && text[0] <= '4';
  int64_t count = 0;
  if (!(seconds || milliseconds) || !absl::ascii_isdigit(text[0]) ||
      !absl::SimpleAtoi(text.substr(0, digits), &count)) {
    return std::nullopt;
  }
  TimeScanner rest(text.substr(digits));
  const absl::Duration since = absl::Seconds(count) + rest.Fraction();
  if (!rest.done()) return std::nullopt;
  return WrittenTime{absl::UnixEpoch() + since / (seconds ? 1 : 1000), absl::ZeroDuration()};
}

}  // namespace

absl::StatusOr<WrittenTime> ParseWrittenTime(absl::string_view text) {
  if (auto time = ParseCalendarTime(absl::AsciiStrToUpper(text))) return *time;
  if (auto time = ParseEpoch(text)) return *time;
  return absl::InvalidArgumentError(absl::StrCat(
      "cannot read the time ", Excerpt(text),
      "; write a real date with the year first, as in 2024-03-01 or 2024-03-01T14:00:00+01:00"));
}

absl::StatusOr<absl::Duration> ParseWrittenDuration(absl::string_view text) {
  absl::string_view number = text;
  absl::Duration duration;
  bool parsed = false;
  if (const bool days = absl::ConsumeSuffix(&number, "d");
      days || absl::ConsumeSuffix(&number, "w")) {
    double count = 0;
    parsed = absl::SimpleAtod(number, &count);
    duration = kDay * count * (days ? 1 : 7);
  } else {
    if (absl::EndsWith(number, "min")) number.remove_suffix(2);
    parsed = absl::ParseDuration(number, &duration);
  }
  if (parsed && duration >= absl::ZeroDuration() && duration <= 3'650'000 * kDay) return duration;
  return absl::InvalidArgumentError(
      absl::StrCat("cannot read the duration ", Excerpt(text),
                   "; write a number and a unit, as in 30s, 5m, 1h or 1d"));
}

std::string FormatWrittenDuration(absl::Duration duration) {
  if (duration >= kDay && duration % kDay == absl::ZeroDuration())
    return absl::StrCat(duration / kDay, "d");
  return absl::FormatDuration(duration);
}

google::protobuf::Timestamp TimestampOf(absl::Time time) {
  const timespec parts = absl::ToTimespec(time);
  google::protobuf::Timestamp message;
  message.set_seconds(parts.tv_sec);
  message.set_nanos(static_cast<int>(parts.tv_nsec));
  return message;
}

google::protobuf::Duration MessageOf(absl::Duration duration) {
  google::protobuf::Duration message;
  message.set_seconds(absl::IDivDuration(duration, absl::Seconds(1), &duration));
  message.set_nanos(static_cast<int>(absl::ToInt64Nanoseconds(duration)));
  return message;
}

absl::Duration DurationOf(const google::protobuf::Duration& message) {
  return absl::Seconds(message.seconds()) + absl::Nanoseconds(message.nanos());
}

std::string FormatTimestamp(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%E4Y-%m-%dT%H:%M:%E*SZ",
                          absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos()),
                          absl::UTCTimeZone());
}

}  // namespace stdgmrf
