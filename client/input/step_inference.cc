#include "client/input/step_inference.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

namespace stdgmrf {
namespace {

void AppendSpacings(std::vector<absl::Time>& times, std::vector<absl::Duration>& spacings) {
  std::ranges::sort(times);
  for (size_t i = 1; i < times.size(); ++i) {
    if (times[i] > times[i - 1]) spacings.push_back(times[i] - times[i - 1]);
  }
}

// A low quantile, since gaps only ever lengthen a spacing.
absl::Duration ShortUsual(std::vector<absl::Duration>& spacings) {
  std::ranges::sort(spacings);
  return spacings[spacings.size() / 5];
}

bool MostAreMultiples(const std::vector<absl::Duration>& durations, absl::Duration step) {
  const auto multiples = std::ranges::count_if(
      durations, [&](absl::Duration own) { return own % step == absl::ZeroDuration(); });
  return 5 * multiples >= 4 * std::ssize(durations);
}

absl::Duration NearestRound(absl::Duration spacing) {
  constexpr std::array kSeconds = {1,     2,     5,     10,    15,    30,    60,   120,
                                   180,   300,   600,   900,   1200,  1800,  3600, 7200,
                                   10800, 14400, 21600, 43200, 86400, 604800};
  const double seconds = absl::ToDoubleSeconds(spacing);
  if (seconds < 0.5 || seconds > 2 * kSeconds.back()) return spacing;
  return absl::Seconds(
      std::ranges::min(kSeconds, {}, [&](int own) { return std::abs(std::log(own / seconds)); }));
}

}  // namespace

std::optional<InferredSteps> InferSteps(const std::vector<FileReading>& readings,
                                        const ReadingsFileSummary& summary) {
  std::vector<absl::Time> times;
  std::map<std::string, std::vector<absl::Time>> by_sensor;
  for (const FileReading& reading : readings) {
    times.push_back(reading.time);
    by_sensor[reading.sensor].push_back(reading.time);
  }
  std::vector<absl::Duration> overall;
  std::vector<absl::Duration> own;
  AppendSpacings(times, overall);
  if (overall.empty()) return std::nullopt;
  for (auto& [sensor, sensor_times] : by_sensor) AppendSpacings(sensor_times, own);
  if (own.empty()) own = overall;

  // Sensors may take turns on a common grid. Far finer than any one reports, it is only their
  // clocks that differ.
  constexpr int kMostTurns = 6;
  InferredSteps inferred = {ShortUsual(overall)};
  if (inferred.step * kMostTurns < ShortUsual(own) || !MostAreMultiples(overall, inferred.step)) {
    inferred.step = ShortUsual(own);
    if (!MostAreMultiples(own, inferred.step)) inferred.step = NearestRound(own[own.size() / 2]);
  }

  const absl::Time zone_origin =
      absl::UnixEpoch() - summary.first_utc_offset.value_or(absl::ZeroDuration());
  const absl::Time origin = inferred.step > absl::Hours(24) ? times.front() : zone_origin;
  std::vector<absl::Duration> since(times.size());
  std::ranges::transform(times, since.begin(), [&](absl::Time time) { return time - origin; });
  if (MostAreMultiples(since, inferred.step)) inferred.origin = origin;
  return inferred;
}

}  // namespace stdgmrf
