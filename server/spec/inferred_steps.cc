#include "server/spec/inferred_steps.h"

#include <algorithm>
#include <cstring>
#include <map>

#include "absl/strings/str_cat.h"
#include "base/stamp_jitter.h"
#include "base/status_macros.h"
#include "base/step_inference.h"
#include "server/spec/step_spec.h"

namespace stdgmrf {
namespace {

constexpr size_t kMostStamps = 1'000'000;

struct Stamp {
  uint32_t sensor = 0;
  absl::Time time;
};

absl::StatusOr<std::vector<Stamp>> StampsOf(const v1::InferStepsRequest& request) {
  const size_t count = request.time().size() / sizeof(int64_t);
  if (count > kMostStamps || request.time().size() != count * sizeof(int64_t) ||
      request.sensor().size() != count * sizeof(uint32_t)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "time must have 8 bytes, and sensor 4, for each of up to ", kMostStamps, " readings"));
  }
  std::vector<Stamp> stamps(count);
  for (size_t i = 0; i < count; ++i) {
    int64_t micros = 0;
    std::memcpy(&micros, &request.time()[i * sizeof(micros)], sizeof(micros));
    std::memcpy(&stamps[i].sensor, &request.sensor()[i * sizeof(uint32_t)], sizeof(uint32_t));
    RETURN_IF_ERROR(ToMicros(ToTimestamp(micros), "time").status());
    stamps[i].time = absl::FromUnixMicros(micros);
  }
  return stamps;
}

absl::Status SetInferredSteps(const std::vector<Stamp>& stamps, v1::Model& model) {
  ASSIGN_OR_RETURN(const std::optional<absl::TimeZone> zone, ZoneOf(model.time_zone()));
  std::map<uint32_t, size_t> numbers;
  TimesBySensor times;
  absl::Time first = absl::InfiniteFuture();
  for (const Stamp& stamp : stamps) {
    const size_t number = numbers.try_emplace(stamp.sensor, numbers.size()).first->second;
    times.resize(numbers.size());
    times[number].push_back(stamp.time);
    first = std::min(first, stamp.time);
  }
  const std::optional<InferredSteps> steps =
      InferSteps(times, absl::Seconds(zone ? zone->At(first).offset : 0), zone);
  if (!steps)
    return absl::InvalidArgumentError(
        "the readings have only one time, so give the step, such as 1h");
  model.set_step_months(steps->step.months);
  *model.mutable_step() = ToDuration(absl::ToInt64Microseconds(steps->step.duration));
  *model.mutable_step_origin() = ToTimestamp(absl::ToUnixMicros(steps->origin));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::InferStepsResponse> StepsFor(const v1::InferStepsRequest& request) {
  ASSIGN_OR_RETURN(const std::vector<Stamp> stamps, StampsOf(request));
  v1::InferStepsResponse response;
  v1::Model& model = *response.mutable_model() = request.model();
  if (!model.has_step() && model.step_months() == 0)
    RETURN_IF_ERROR(SetInferredSteps(stamps, model));
  ASSIGN_OR_RETURN(const TimeGrid steps, GridOf(model));
  StampJitter jitter(steps, stamps.size());
  for (const Stamp& stamp : stamps) jitter.See(absl::StrCat(stamp.sensor), stamp.time);
  std::string meant = request.time();
  for (size_t i = 0; i < stamps.size(); ++i) {
    const int64_t micros =
        absl::ToUnixMicros(jitter.Meant(absl::StrCat(stamps[i].sensor), stamps[i].time));
    std::memcpy(&meant[i * sizeof(micros)], &micros, sizeof(micros));
  }
  if (meant != request.time()) response.set_time(std::move(meant));
  return response;
}

}  // namespace stdgmrf
