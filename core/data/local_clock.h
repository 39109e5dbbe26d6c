// Places steps in the day and the week as people live them. Rush hour moves with summer time, and
// a holiday has none.

#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/time/civil_time.h"
#include "absl/time/time.h"

namespace stdgmrf {

struct LocalClock {
  // The step's number, plus the steps by which the clocks have been put forward since step zero.
  // A holiday's steps are moved to the nearest Sunday.
  double LocalSteps(int64_t step) const;
  // Whether so many local steps fall on a Saturday or a Sunday.
  bool IsWeekend(double local_steps) const;

  std::optional<absl::TimeZone> zone;  // Without one, the clocks never change.
  absl::Time origin;                   // The start of step zero.
  double step_seconds = 1;
  std::vector<absl::CivilDay> holidays;  // Ascending.
  int origin_offset = zone ? zone->At(origin).offset : 0;
};

}  // namespace stdgmrf
