// Turns a meter's running sum into its rise in each step.
//
// A meter only rises, so each fall needs an explanation. The first that fits is taken:
//
//   a daily reset   The quantity's meters mostly fall at this time of day. What came between the
//                   last reading and that time is lost, and is estimated.
//   a glitch        A few readings leap away, and the meter goes on where it was. They are left
//                   out. A dip in the last digit is one.
//   a rollover      It was near the end of a decimal or binary register, and the rise across that
//                   is a usual one.
//   a reset         The new value is itself a usual rise, and is taken for that.
//   a new meter     Nothing is known of that interval.
//
// The sum is interpolated at the boundary between steps that is nearest to each reading. So a gap
// gives one total over its steps, and all the amounts add up to the meter.

#pragma once

#include <optional>
#include <span>
#include <vector>

#include "absl/time/time.h"
#include "server/data/kinds/step_amounts.h"

namespace stdgmrf {

// The local days that begin when these meters start again from zero, if they do so daily.
std::optional<TimeGrid> DaysOfResets(std::span<const std::vector<StoredObservation>> meters,
                                     absl::TimeZone zone);

std::vector<StepAmount> StepsOfCounter(Series readings, const TimeGrid& grid,
                                       const std::optional<TimeGrid>& days);

}  // namespace stdgmrf
