#include "core/data/local_clock.h"

#include <algorithm>

namespace stdgmrf {
namespace {

constexpr double kSecondsInDay = 86'400;

// That of the step's middle, since a daily step may start at another hour than midnight.
absl::CivilDay DayOf(const LocalClock& clock, double local_steps) {
  return absl::ToCivilDay(
      clock.origin + absl::Seconds((local_steps + 0.5) * clock.step_seconds + clock.origin_offset),
      absl::UTCTimeZone());
}

}  // namespace

double LocalClock::LocalSteps(int64_t step) const {
  auto steps = static_cast<double>(step);
  if (zone) {
    const absl::Time time = origin + absl::Seconds(steps * step_seconds);
    steps += (zone->At(time).offset - origin_offset) / step_seconds;
  }
  if (holidays.empty() || step_seconds > kSecondsInDay) return steps;
  const absl::CivilDay day = DayOf(*this, steps);
  if (!std::ranges::binary_search(holidays, day)) return steps;
  const absl::CivilDay sunday = absl::NextWeekday(day - 4, absl::Weekday::sunday);
  return steps + static_cast<double>(sunday - day) * kSecondsInDay / step_seconds;
}

bool LocalClock::IsWeekend(double local_steps) const {
  return absl::GetWeekday(DayOf(*this, local_steps)) >= absl::Weekday::saturday;
}

}  // namespace stdgmrf
