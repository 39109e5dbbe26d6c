#include "base/step_inference.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace stdgmrf {
namespace {

constexpr absl::Duration kWholeDay = absl::Hours(24);
constexpr double kJitterShare = 0.02;
constexpr double kScatterShare = 0.1;

void AppendSpacings(std::vector<absl::Time>& times, std::vector<absl::Duration>& spacings) {
  if (!std::ranges::is_sorted(times)) std::ranges::sort(times);
  for (size_t i = 1; i < times.size(); ++i) {
    if (times[i] > times[i - 1]) spacings.push_back(times[i] - times[i - 1]);
  }
}

// A low quantile, since gaps only ever lengthen a spacing.
absl::Duration ShortUsual(const std::vector<absl::Duration>& sorted) {
  return sorted[sorted.size() / 5];
}

// To within a share of the step.
bool MostAreMultiples(const std::vector<absl::Duration>& durations, absl::Duration step,
                      double share = 0) {
  const auto multiples = std::ranges::count_if(durations, [&](absl::Duration duration) {
    const absl::Duration rest = absl::AbsDuration(duration % step);
    return std::min(rest, step - rest) <= share * step;
  });
  return 5 * multiples >= 4 * std::ssize(durations);
}

bool MostAreOnSteps(const std::vector<absl::Time>& times, absl::Time origin, absl::Duration step) {
  std::vector<absl::Duration> since(times.size());
  std::ranges::transform(times, since.begin(), [&](absl::Time time) { return time - origin; });
  return MostAreMultiples(since, step, step > kWholeDay ? 0 : kJitterShare);
}

// A logger's period need not be a usual one, but is a whole number of some unit.
absl::Duration StepOfUneven(const std::vector<absl::Duration>& sorted) {
  const absl::Duration median = sorted[sorted.size() / 2];
  const absl::Duration round = NearestRoundStep(median);
  if (MostAreMultiples(sorted, round, kJitterShare)) return round;
  for (const absl::Duration unit : {kWholeDay, absl::Hours(1), absl::Minutes(1)}) {
    const absl::Duration whole = absl::Floor(median + unit / 2, unit);
    // Stamps may scatter more widely where their median leaves no doubt.
    const bool centred = absl::AbsDuration(median - whole) <= kJitterShare * whole;
    if (whole >= unit && MostAreMultiples(sorted, whole, centred ? kScatterShare : kJitterShare))
      return whole;
  }
  return round;
}

struct Spacings {
  std::vector<absl::Time> times;  // In order.
  std::vector<absl::Duration> overall;
  std::vector<absl::Duration> own;  // Between the readings of one sensor.
};

// As the zone's clocks show the times, so that all its days are equally long.
Spacings SpacingsOf(const TimesBySensor& readings, const absl::TimeZone& zone) {
  Spacings spacings;
  const bool utc = zone == absl::UTCTimeZone();
  for (std::vector<absl::Time> times : readings) {
    for (absl::Time& time : times) time += absl::Seconds(utc ? 0 : zone.At(time).offset);
    spacings.times.insert(spacings.times.end(), times.begin(), times.end());
    AppendSpacings(times, spacings.own);
  }
  AppendSpacings(spacings.times, spacings.overall);
  if (spacings.own.empty()) spacings.own = spacings.overall;
  std::ranges::sort(spacings.overall);
  std::ranges::sort(spacings.own);
  return spacings;
}

absl::Duration FixedStepOf(const Spacings& spacings) {
  // Sensors may take turns on a common grid. Far finer than any one reports, it is only their
  // clocks that differ.
  constexpr int kMostTurns = 6;
  const absl::Duration overall = ShortUsual(spacings.overall);
  const absl::Duration per_sensor = ShortUsual(spacings.own);
  if (overall * kMostTurns >= per_sensor && MostAreMultiples(spacings.overall, overall))
    return overall;
  return MostAreMultiples(spacings.own, per_sensor) ? per_sensor : StepOfUneven(spacings.own);
}

// Steps of months, if the readings keep to a day of the month, or are about whole months apart and
// keep to no fixed number of days.
std::optional<InferredSteps> MonthlySteps(const Spacings& spacings, const absl::TimeZone& zone) {
  const absl::Duration month = StepLength{.months = 1}.Mean();
  const absl::Duration usual = ShortUsual(spacings.own);
  if (usual < 0.8 * month) return std::nullopt;
  const auto day_of = [](absl::Time time) { return absl::ToCivilDay(time, absl::UTCTimeZone()); };
  const absl::CivilDay first = day_of(spacings.times[0]);
  const bool ends = std::ranges::all_of(
      spacings.times, [&](absl::Time time) { return (day_of(time) + 1).day() == 1; });
  const bool same_day = std::ranges::all_of(
      spacings.times, [&](absl::Time time) { return day_of(time).day() == first.day(); });
  if (!ends && !same_day &&
      (MostAreMultiples(spacings.own, usual) || !MostAreMultiples(spacings.own, month, 0.25)))
    return std::nullopt;
  int months = std::clamp(static_cast<int>(std::round(absl::FDivDuration(usual, month))), 1, 12);
  while (!MostAreMultiples(spacings.own, months * month, 0.25 / months) && months > 1) --months;
  // A period starts on the first of a month, and pandas stamps it with its last day.
  absl::CivilMonth start(first.year(), 1);
  if (ends || (same_day && first.day() == 1) || 12 % months != 0)
    start = absl::CivilMonth(first) + (ends ? 1 : 0);
  return InferredSteps{{.months = months}, absl::FromCivil(start, zone)};
}

}  // namespace

absl::Duration NearestRoundStep(absl::Duration spacing) {
  constexpr std::array kSeconds = {1,     2,     5,     10,    15,    30,    60,   120,
                                   180,   300,   600,   900,   1200,  1800,  3600, 7200,
                                   10800, 14400, 21600, 43200, 86400, 604800};
  const double seconds = absl::ToDoubleSeconds(spacing);
  if (seconds < 0.5 || seconds > 2 * kSeconds.back()) return spacing;
  return absl::Seconds(std::ranges::min(
      kSeconds, {}, [&](int usual) { return std::abs(std::log(usual / seconds)); }));
}

std::optional<InferredSteps> InferSteps(const TimesBySensor& readings, absl::Duration offset,
                                        const std::optional<absl::TimeZone>& zone) {
  const Spacings spacings = SpacingsOf(readings, absl::UTCTimeZone());
  if (spacings.overall.empty()) return std::nullopt;
  if (ShortUsual(spacings.own) > 0.9 * kWholeDay) {
    const absl::TimeZone calendar =
        zone.value_or(absl::FixedTimeZone(static_cast<int>(absl::ToInt64Seconds(offset))));
    const Spacings local = SpacingsOf(readings, calendar);
    if (std::optional<InferredSteps> months = MonthlySteps(local, calendar)) {
      if (zone || offset != absl::ZeroDuration()) months->zone = calendar;
      return months;
    }
    if (const StepLength days = {FixedStepOf(local)}; zone && days.Days() > 0)
      return InferredSteps{
          days, absl::FromCivil(absl::ToCivilDay(local.times[0], absl::UTCTimeZone()), *zone),
          zone};
  }

  InferredSteps inferred = {{FixedStepOf(spacings)}, absl::UnixEpoch(), zone};
  const absl::Duration step = inferred.step.duration;
  const absl::Time origin = step > kWholeDay ? spacings.times.front() : absl::UnixEpoch() - offset;
  if (MostAreOnSteps(spacings.times, origin, step)) {
    inferred.origin = origin;
  } else if (zone && step < kWholeDay &&
             MostAreOnSteps(SpacingsOf(readings, *zone).times, absl::UnixEpoch(), step)) {
    // Steps that start with summer's stamps also contain winter's, an hour later.
    const auto offset_at = [&](absl::Time time) { return zone->At(time).offset; };
    inferred.origin -= absl::Seconds(offset_at(std::ranges::max(spacings.times, {}, offset_at)));
  }
  return inferred;
}

}  // namespace stdgmrf
