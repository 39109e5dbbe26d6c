// Infers the time step from the spacing of readings. The command line calls this, and Python does
// through the server, so that they agree.

#pragma once

#include <optional>
#include <vector>

#include "base/time_grid.h"

namespace stdgmrf {

// The times of each sensor's readings, in any order.
using TimesBySensor = std::vector<std::vector<absl::Time>>;

struct InferredSteps {
  StepLength step;
  absl::Time origin = absl::UnixEpoch();
  std::optional<absl::TimeZone> zone;
};

// The usual spacing of the readings, or the nearest round step where they are irregular. Steps are
// aligned to UTC, unless most readings sit on the steps of their own offset, or on steps of several
// days that start elsewhere. Days, weeks and months are those of `zone`, if there is one. Nothing
// if all readings have one time. `offset` is that of the first reading from UTC.
std::optional<InferredSteps> InferSteps(const TimesBySensor& readings, absl::Duration offset,
                                        const std::optional<absl::TimeZone>& zone = std::nullopt);

// Such as five minutes or six hours.
absl::Duration NearestRoundStep(absl::Duration spacing);

}  // namespace stdgmrf
