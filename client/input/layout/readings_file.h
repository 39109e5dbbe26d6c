// Files of readings or of a covariate: wide (time,<id>,<id>,...) or long (time,node,value[,sd]).

#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "client/input/layout/sensor_columns.h"
#include "client/input/layout/sensor_stays.h"
#include "client/input/time/zone_clues.h"

namespace stdgmrf {

struct FileReading {
  // Tells its sensor's readings of this quantity from all others.
  std::string Series() const { return quantity.empty() ? sensor : sensor + '\n' + quantity; }

  int64_t line = 0;
  absl::Time time;
  std::string sensor;
  double value = 0;
  std::optional<double> sd;
  std::string quantity;  // Empty if the file does not name it.
  v1::Relation relation = v1::RELATION_UNSPECIFIED;
  bool one_of_several = false;  // Whether the file is known to have other quantities too.
  int span_steps = 0;           // How many steps a total covers, if the row says so.
  bool only_column = false;     // Whether its id is the heading of the file's one column of values.
};

struct ReadingsFileSummary {
  // Of all rows that the filter keeps, also those without a value.
  absl::Time first_time = absl::InfiniteFuture();
  absl::Time last_time = absl::InfinitePast();
  std::optional<absl::Duration> first_utc_offset;
  std::vector<OffsetAtTime> offsets;  // On both sides of the first few changes.
  bool dates_alone = true;
  // The headings of the times, and for a long file those of the ids and the values.
  std::vector<std::string> headings;
  bool named_by_headings = false;       // Whether the ids come from the header.
  std::vector<std::string> sensors;     // In order of appearance.
  std::vector<std::string> quantities;  // Those that it names, likewise.
  std::vector<std::string> left_out;    // The headings of the columns that are not read.
  // Of each id that joins several columns, its first part.
  std::map<std::string, std::string> sites;
  int64_t filtered_rows = 0;
  int64_t empty_cells = 0;
  SensorStays stays;  // Empty unless its rows have positions.
};

// The tables of a file that hold readings: its sheets, the members of an archive, or itself.
absl::StatusOr<std::vector<std::string>> ReadingsTablesIn(const std::string& path,
                                                          const InputOptions& options);

// An error from either function ends the reading. `on_fault` is told of each row or cell that
// cannot be read, and may return OK to pass over it. `sensors`, if given, gathers the file's.
absl::StatusOr<ReadingsFileSummary> ReadReadings(
    const std::string& path, const InputOptions& options,
    absl::FunctionRef<absl::Status(const FileReading&)> on_reading,
    absl::FunctionRef<absl::Status(const absl::Status&)> on_fault,
    SensorCollector* sensors = nullptr);

}  // namespace stdgmrf
