// Times and durations as people write them.

#pragma once

#include <google/protobuf/duration.pb.h>
#include <google/protobuf/timestamp.pb.h>

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace stdgmrf {

struct WrittenTime {
  absl::Time time;
  std::optional<absl::Duration> utc_offset;  // Without one, the time was taken as UTC.
};

// Year first, as in 2024-03-01, 2024/03/01 14:00 or RFC 3339; or epoch seconds or milliseconds.
absl::StatusOr<WrittenTime> ParseWrittenTime(absl::string_view text);

// Such as 90s, 5m, 1h30m, 1d or 2w.
absl::StatusOr<absl::Duration> ParseWrittenDuration(absl::string_view text);
std::string FormatWrittenDuration(absl::Duration duration);

google::protobuf::Timestamp TimestampOf(absl::Time time);
google::protobuf::Duration MessageOf(absl::Duration duration);
absl::Duration DurationOf(const google::protobuf::Duration& message);
// RFC 3339, in UTC.
std::string FormatTimestamp(const google::protobuf::Timestamp& time);

}  // namespace stdgmrf
