// Infers a file's time step from the spacing of its readings.

#pragma once

#include <optional>
#include <vector>

#include "client/input/readings_file.h"

namespace stdgmrf {

struct InferredSteps {
  absl::Duration step;
  absl::Time origin = absl::UnixEpoch();
};

// The usual spacing of the readings, or the nearest round step where they are irregular. Steps are
// aligned to UTC, unless most readings sit on the steps of their own time zone, or on steps of
// several days that start elsewhere. Nothing if all readings have one time.
std::optional<InferredSteps> InferSteps(const std::vector<FileReading>& readings,
                                        const ReadingsFileSummary& summary);

}  // namespace stdgmrf
