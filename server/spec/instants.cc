#include "server/spec/instants.h"

#include <google/protobuf/util/time_util.h>

#include <chrono>

#include "absl/strings/str_cat.h"

namespace stdgmrf {
namespace {

using google::protobuf::util::TimeUtil;

template <class Message>
absl::StatusOr<int64_t> CheckedMicros(const Message& message, int64_t least, int64_t most,
                                      const char* field, const char* rule) {
  constexpr int kNanosPerSecond = 1'000'000'000;
  if (message.seconds() < least || message.seconds() > most || message.nanos() < 0 ||
      message.nanos() >= kNanosPerSecond) {
    return absl::InvalidArgumentError(
        absl::StrCat(field, " is ", message.seconds(), " s and ", message.nanos(), " ns; ", rule));
  }
  return message.seconds() * kMicrosPerSecond + message.nanos() / 1000;
}

}  // namespace

int64_t SystemTime() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
}

absl::StatusOr<int64_t> ToMicros(const google::protobuf::Timestamp& time, const char* field) {
  return CheckedMicros(time, TimeUtil::kTimestampMinSeconds, TimeUtil::kTimestampMaxSeconds, field,
                       "it must lie in the years 1 to 9999 (were milliseconds sent as seconds?)");
}

absl::StatusOr<int64_t> ToMicros(const google::protobuf::Duration& duration, const char* field) {
  return CheckedMicros(duration, 0, TimeUtil::kDurationMaxSeconds, field,
                       "it must be between zero and 10,000 years");
}

google::protobuf::Timestamp ToTimestamp(int64_t micros) {
  const int64_t seconds = DivideRoundingDown(micros, kMicrosPerSecond);
  google::protobuf::Timestamp time;
  time.set_seconds(seconds);
  time.set_nanos(static_cast<int>(micros - seconds * kMicrosPerSecond) * 1000);
  return time;
}

google::protobuf::Duration ToDuration(int64_t micros) {
  return TimeUtil::MicrosecondsToDuration(micros);
}

std::string FormatMicros(int64_t micros) { return TimeUtil::ToString(ToTimestamp(micros)); }

}  // namespace stdgmrf
