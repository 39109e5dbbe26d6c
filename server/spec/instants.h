// Instants, as microseconds since the Unix epoch, and spans of steps.

#pragma once

#include <google/protobuf/duration.pb.h>
#include <google/protobuf/timestamp.pb.h>

#include <cstdint>
#include <functional>
#include <string>

#include "absl/status/statusor.h"
#include "base/time_grid.h"

namespace stdgmrf {

inline constexpr int64_t kMicrosPerSecond = 1'000'000;

// Injected, so that tests need not sleep.
using Clock = std::function<int64_t()>;
int64_t SystemTime();

// The errors name `field`.
absl::StatusOr<int64_t> ToMicros(const google::protobuf::Timestamp& time, const char* field);
absl::StatusOr<int64_t> ToMicros(const google::protobuf::Duration& duration, const char* field);
google::protobuf::Timestamp ToTimestamp(int64_t micros);
google::protobuf::Duration ToDuration(int64_t micros);
std::string FormatMicros(int64_t micros);

// Steps from `first` to `last`, inclusive.
struct StepSpan {
  int64_t first = 0;
  int64_t last = -1;

  int64_t size() const { return last - first + 1; }
  bool Contains(StepSpan other) const { return other.first >= first && other.last <= last; }
  bool operator==(const StepSpan&) const = default;
};

}  // namespace stdgmrf
