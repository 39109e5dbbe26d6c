// Files of readings or of a covariate: wide (time,<id>,<id>,...) or long (time,node,value[,sd]).

#pragma once

#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "client/input/line_reader.h"
#include "client/input/times.h"

namespace stdgmrf {

struct FileReading {
  int64_t line = 0;
  absl::Time time;
  std::string sensor;
  double value = 0;
  std::optional<double> sd;
};

struct ReadingsFileSummary {
  // Of all rows, also those without a value.
  absl::Time first_time = absl::InfiniteFuture();
  absl::Time last_time = absl::InfinitePast();
  std::optional<absl::Duration> first_utc_offset;
  bool assumed_utc = false;  // For a time of day without a zone.
};

// An error from either function ends the reading. `on_fault` is told of each row or cell that
// cannot be read, and may return OK to pass over it.
absl::StatusOr<ReadingsFileSummary> ReadReadings(
    const std::string& path, const InputOptions& options,
    absl::FunctionRef<absl::Status(const FileReading&)> on_reading,
    absl::FunctionRef<absl::Status(const absl::Status&)> on_fault);

}  // namespace stdgmrf
