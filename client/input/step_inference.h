// Infers a file's time step from the spacing of its readings.

#pragma once

#include <optional>
#include <vector>

#include "client/input/readings_file.h"

namespace stdgmrf {

struct InferredSteps {
  StepLength step;
  absl::Time origin = absl::UnixEpoch();
  std::optional<absl::TimeZone> zone;
};

// The usual spacing of the readings, or the nearest round step where they are irregular. Steps are
// aligned to UTC, unless most readings sit on the steps of their own offset, or on steps of several
// days that start elsewhere. Days, weeks and months are those of `zone`, if there is one. Nothing
// if all readings have one time.
std::optional<InferredSteps> InferSteps(const std::vector<FileReading>& readings,
                                        const ReadingsFileSummary& summary,
                                        const std::optional<absl::TimeZone>& zone = std::nullopt);

// Such as five minutes or six hours.
absl::Duration NearestRoundStep(absl::Duration spacing);

}  // namespace stdgmrf
