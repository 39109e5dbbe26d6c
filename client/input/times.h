// Times and durations as people write them.

#pragma once

#include <google/protobuf/duration.pb.h>
#include <google/protobuf/timestamp.pb.h>

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/input/calendar.h"

namespace stdgmrf {

struct TimeConventions {
  DateOrder date_order = DateOrder::kUnknown;
  std::optional<absl::TimeZone> zone;  // Of times that name none.
};

struct WrittenTime {
  absl::Time time;
  std::optional<absl::Duration> utc_offset;     // Without one, the time was taken as UTC.
  std::optional<absl::Time> second_occurrence;  // When the clocks go back.
};

// A date, perhaps with a time of day and an offset; or epoch seconds or milliseconds. A date alone
// is its midnight in the zone's standard time, so that days are all of one length.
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
absl::Duration StandardOffset(const absl::TimeZone& zone, int64_t year);

// Such as 90s, 5m, 1h30m, 1d or 2w.
absl::StatusOr<absl::Duration> ParseWrittenDuration(absl::string_view text);
std::string FormatWrittenDuration(absl::Duration duration);

google::protobuf::Timestamp TimestampOf(absl::Time time);
google::protobuf::Duration MessageOf(absl::Duration duration);
absl::Duration DurationOf(const google::protobuf::Duration& message);
// RFC 3339, in UTC.
std::string FormatTimestamp(const google::protobuf::Timestamp& time);

}  // namespace stdgmrf
