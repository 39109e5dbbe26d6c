// Times and durations as people write them.

#pragma once

#include <google/protobuf/duration.pb.h>
#include <google/protobuf/timestamp.pb.h>

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "base/time_grid.h"
#include "client/input/time/digit_stamps.h"

namespace stdgmrf {

// The zone for this time, if it names none.
inline const std::optional<absl::TimeZone>& ZoneFor(const CalendarTime& time,
                                                    const TimeConventions& conventions) {
  return !time.time_of_day && conventions.date_zone ? conventions.date_zone : conventions.zone;
}

struct WrittenTime {
  absl::Time time;
  std::optional<absl::Duration> utc_offset;     // Without one, the time was taken as UTC.
  std::optional<absl::Time> second_occurrence;  // When the clocks go back.
};

// A date, perhaps with a time of day and an offset; or epoch seconds or milliseconds. `digits` is
// for stamps in digits alone, once a file's rows have shown their pattern.
absl::StatusOr<CalendarTime> ParseStamp(absl::string_view text, const TimeConventions& conventions,
                                        const std::optional<DigitPattern>& digits = std::nullopt);
// A date alone is its midnight.
absl::StatusOr<WrittenTime> InZone(const CalendarTime& written, const TimeConventions& conventions);
// Both of those.
absl::StatusOr<WrittenTime> ParseWrittenTime(absl::string_view text,
                                             const TimeConventions& conventions = {});
// The same, or "now", or a shift from it such as -6h.
absl::StatusOr<absl::Time> ParseTimeFlag(absl::string_view text, const TimeConventions& conventions,
                                         absl::Time now);

// Of a date with its year last: the only order in which it is real, and whether it is real, and
// different, in both.
DateOrder DateOrderShownBy(absl::string_view text);
bool HasTwoDateOrders(absl::string_view text);

// A name such as Europe/Paris, or an offset.
absl::StatusOr<absl::TimeZone> ParseZone(const std::string& name);
absl::TimeZone ZoneAtOffset(absl::Duration offset);

// Such as 90s, 5m, 1h30m, 1d or 2w.
absl::StatusOr<absl::Duration> ParseWrittenDuration(absl::string_view text);
std::string FormatWrittenDuration(absl::Duration duration);
// The same, or calendar months such as 1mo, 1q or 1y.
absl::StatusOr<StepLength> ParseStepLength(absl::string_view text);
std::string FormatStepLength(StepLength length);
// By `count` lengths. Days and months are those of the zone.
absl::Time Shifted(absl::Time time, StepLength length, int count, const absl::TimeZone& zone);

absl::Time TimeOf(const google::protobuf::Timestamp& message);
google::protobuf::Timestamp TimestampOf(absl::Time time);
google::protobuf::Duration MessageOf(absl::Duration duration);
absl::Duration DurationOf(const google::protobuf::Duration& message);
// RFC 3339, in UTC.
std::string FormatTimestamp(const google::protobuf::Timestamp& time);
std::string FormatTimestamp(absl::Time time);
// The same, with the zone's offset.
std::string FormatInZone(absl::Time time, const absl::TimeZone& zone);

}  // namespace stdgmrf
