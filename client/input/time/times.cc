#include "client/input/time/times.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "base/time_zones.h"
#include "base/written_lengths.h"
#include "client/input/table/cell_text.h"

namespace stdgmrf {
namespace {

constexpr absl::Duration kDay = absl::Hours(24);

// Whether a date starts with two numbers of up to two digits, and has a year of four.
bool HasYearLast(absl::string_view text) {
  const std::vector<absl::string_view> parts = absl::StrSplit(text, absl::ByAnyChar("-/., T"));
  return parts.size() >= 3 && parts[0].size() <= 2 && parts[1].size() <= 2 && parts[2].size() == 4;
}

}  // namespace

absl::StatusOr<WrittenTime> InZone(const CalendarTime& written,
                                   const TimeConventions& conventions) {
  const std::optional<absl::TimeZone>& zone = ZoneFor(written, conventions);
  const absl::Time as_utc = absl::FromCivil(written.date, absl::UTCTimeZone()) +
                            written.time_of_day.value_or(absl::ZeroDuration());
  if (written.utc_offset || !zone)
    return WrittenTime{as_utc - written.utc_offset.value_or(absl::ZeroDuration()),
                       written.utc_offset};
  // A day starts even where the clocks change at midnight.
  if (!written.time_of_day) {
    const absl::Time start = absl::FromCivil(written.date, *zone);
    return WrittenTime{start, as_utc - start};
  }
  if (written.is_elapsed) {
    const absl::Time time = absl::FromCivil(written.date, *zone) + *written.time_of_day;
    return WrittenTime{time, absl::Seconds(zone->At(time).offset)};
  }
  const absl::TimeZone::CivilInfo civil = absl::UTCTimeZone().At(as_utc);
  const absl::TimeZone::TimeInfo local = zone->At(civil.cs);
  if (local.kind == absl::TimeZone::TimeInfo::SKIPPED) {
    return absl::InvalidArgumentError(
        absl::StrCat(absl::FormatCivilTime(civil.cs), " does not exist in ", zone->name(),
                     ", when the clocks go forward; if the logger ignores summer time, give an "
                     "offset as --timezone"));
  }
  WrittenTime time = {local.pre + civil.subsecond};
  time.utc_offset = as_utc - time.time;
  if (local.kind == absl::TimeZone::TimeInfo::REPEATED)
    time.second_occurrence = local.post + civil.subsecond;
  return time;
}

absl::TimeZone ZoneAtOffset(absl::Duration offset) {
  return absl::FixedTimeZone(static_cast<int>(absl::ToInt64Seconds(offset)));
}

absl::StatusOr<absl::TimeZone> ParseZone(const std::string& name) {
  if (const auto fixed = ParseCalendarTime("2000-01-01T00:00" + name, {});
      fixed && fixed->utc_offset) {
    return ZoneAtOffset(*fixed->utc_offset);
  }
  if (const std::optional<absl::TimeZone> zone = ZoneNamed(name)) return *zone;
  return absl::InvalidArgumentError(
      absl::StrCat("the time zone ", Excerpt(name),
                   " is unknown; write one such as Europe/Paris, which needs the tzdata package, "
                   "or an offset such as +08:00"));
}

DateOrder DateOrderShownBy(absl::string_view text) {
  if (ParseCalendarTime(text, {}) || !HasYearLast(text)) return DateOrder::kUnknown;
  const bool day_first = ParseCalendarTime(text, DateOrder::kDayFirst).has_value();
  if (day_first == ParseCalendarTime(text, DateOrder::kMonthFirst).has_value())
    return DateOrder::kUnknown;
  return day_first ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
}

bool HasTwoDateOrders(absl::string_view text) {
  const auto day_first = ParseCalendarTime(text, DateOrder::kDayFirst);
  const auto month_first = ParseCalendarTime(text, DateOrder::kMonthFirst);
  return day_first && month_first && day_first->date != month_first->date && HasYearLast(text);
}

absl::StatusOr<CalendarTime> ParseStamp(absl::string_view text, const TimeConventions& conventions,
                                        const std::optional<DigitPattern>& digits) {
  if (const auto time = digits ? ParseDigits(text, *digits) : std::nullopt) return *time;
  if (text.find_first_not_of("0123456789.:") == absl::string_view::npos) {
    const std::vector<DigitPattern> patterns = DigitPatternsOf(text, conventions.date_order);
    if (!patterns.empty() && digits && !patterns[0].is_epoch()) {
      return absl::InvalidArgumentError(
          absl::StrCat("cannot read the time ", Excerpt(text),
                       ", whose digits are in another order than in other rows"));
    }
    const bool settled = !patterns.empty() && (patterns[0].order == DateOrder::kUnknown ||
                                               conventions.date_order != DateOrder::kUnknown);
    if (settled) return *ParseDigits(text, patterns[0]);
  }
  if (const auto time = ParseCalendarTime(text, conventions.date_order)) return *time;
  for (const DateOrder order :
       {DateOrder::kDayFirst, DateOrder::kMonthFirst, DateOrder::kYearFirst}) {
    const auto time = ParseCalendarTime(text, order);
    if (!time) continue;
    const bool open = conventions.date_order == DateOrder::kUnknown;
    if (open && HasYearLast(text) && !HasTwoDateOrders(text)) return *time;
    return absl::InvalidArgumentError(absl::StrCat(
        "cannot read the time ", Excerpt(text),
        open
            ? ", whose parts could be in several orders; write the year first, or give --date-order"
            : ", whose day and month are in another order than in other rows or in --date-order"));
  }
  return absl::InvalidArgumentError(
      absl::StrCat("cannot read the time ", Excerpt(text),
                   "; write a real date, as in 2024-03-01 or 2024-03-01T14:00:00+01:00"));
}

absl::StatusOr<WrittenTime> ParseWrittenTime(absl::string_view text,
                                             const TimeConventions& conventions) {
  ASSIGN_OR_RETURN(const CalendarTime time, ParseStamp(text, conventions));
  return InZone(time, conventions);
}

absl::StatusOr<absl::Time> ParseTimeFlag(absl::string_view text, const TimeConventions& conventions,
                                         absl::Time now) {
  absl::string_view shift = absl::StripPrefix(text, "now");
  if (text == "now") return now;
  if (const bool back = absl::ConsumePrefix(&shift, "-");
      back || absl::ConsumePrefix(&shift, "+")) {
    ASSIGN_OR_RETURN(const StepLength length, ParseStepLength(shift));
    return Shifted(now, length, back ? -1 : 1, absl::UTCTimeZone());
  }
  ASSIGN_OR_RETURN(const WrittenTime written, ParseWrittenTime(text, conventions));
  if (!written.second_occurrence) return written.time;
  return absl::InvalidArgumentError(absl::StrCat(
      Excerpt(text), " occurs twice, when the clocks go back; add its offset, such as +01:00"));
}

absl::StatusOr<absl::Duration> ParseWrittenDuration(absl::string_view text) {
  if (const std::optional<absl::Duration> duration = WrittenDuration(text)) return *duration;
  return absl::InvalidArgumentError(
      absl::StrCat("cannot read the duration ", Excerpt(text),
                   "; write a number and a unit, as in 30s, 5m, 1h or 1d"));
}

std::string FormatWrittenDuration(absl::Duration duration) {
  if (duration >= kDay && duration % kDay == absl::ZeroDuration())
    return absl::StrCat(duration / kDay, "d");
  return absl::FormatDuration(duration);
}

absl::StatusOr<StepLength> ParseStepLength(absl::string_view text) {
  if (const std::optional<StepLength> length = WrittenStepLength(text)) return *length;
  return absl::InvalidArgumentError(absl::StrCat(ParseWrittenDuration(text).status().message(),
                                                 ", or 1mo or 1y for the calendar's"));
}

std::string FormatStepLength(StepLength length) {
  if (length.months == 0) return FormatWrittenDuration(length.duration);
  return length.months % 12 == 0 ? absl::StrCat(length.months / 12, "y")
                                 : absl::StrCat(length.months, "mo");
}

absl::Time Shifted(absl::Time time, StepLength length, int count, const absl::TimeZone& zone) {
  if (length.months == 0 && length.Days() == 0) return time + count * length.duration;
  const absl::TimeZone::CivilInfo local = zone.At(time);
  return absl::FromCivil(CalendarShifted(local.cs, length, count), zone) + local.subsecond;
}

absl::Time TimeOf(const google::protobuf::Timestamp& message) {
  return absl::FromUnixSeconds(message.seconds()) + absl::Nanoseconds(message.nanos());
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
  return FormatTimestamp(TimeOf(time));
}

std::string FormatTimestamp(absl::Time time) {
  return absl::FormatTime("%E4Y-%m-%dT%H:%M:%E*SZ", time, absl::UTCTimeZone());
}

std::string FormatInZone(absl::Time time, const absl::TimeZone& zone) {
  return absl::FormatTime("%E4Y-%m-%dT%H:%M:%E*S%Ez", time, zone);
}

}  // namespace stdgmrf
