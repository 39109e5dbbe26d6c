// Places steps in the day as the local clocks show it, since rush hour moves with summer time.

#pragma once

#include <cstdint>
#include <optional>

#include "absl/time/time.h"

namespace stdgmrf {

struct LocalClock {
  // The step's number, plus the steps by which the clocks have been put forward since step zero.
  double LocalSteps(int64_t step) const {
    const auto steps = static_cast<double>(step);
    if (!zone) return steps;
    const absl::Time time = origin + absl::Seconds(steps * step_seconds);
    return steps + (zone->At(time).offset - origin_offset) / step_seconds;
  }

  std::optional<absl::TimeZone> zone;  // Without one, the clocks never change.
  absl::Time origin;                   // The start of step zero.
  double step_seconds = 1;
  int origin_offset = zone ? zone->At(origin).offset : 0;
};

}  // namespace stdgmrf
