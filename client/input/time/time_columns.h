// The columns that say when a row was read: one stamp, a date and a time of day, or their parts.

#pragma once

#include <optional>
#include <vector>

#include "client/input/table/csv_table.h"

namespace stdgmrf {

struct TimeColumns {
  // Passes over rows of units, and looks at the rows after them.
  static absl::StatusOr<TimeColumns> Find(CsvTable& table);

  // In the file's order.
  std::vector<int> Used() const;

  // A date, perhaps with its time of day. Without it, the date is in parts.
  std::optional<int> stamp;
  std::optional<int> year;
  std::optional<int> quarter;
  std::optional<int> month;
  std::optional<int> week;
  std::optional<int> day;
  std::optional<int> day_of_year;

  // A time of day, or its hour. A cell that is a whole stamp stands alone.
  std::optional<int> clock;
  std::optional<int> minute;
  std::optional<int> second;
  std::optional<int> meridiem;  // The clock's AM or PM.
  // If it is set, the clock counts periods of this length since the day began.
  std::optional<absl::Duration> period;

  std::optional<int> zone;
  // Further ones, such as a local time beside UTC. They hold no readings.
  std::vector<int> unused;
  bool in_headings = false;     // No column has a time, since each heading is a whole one.
  bool found_by_cells = false;  // Rather than by a heading or a flag.
};

// Whether a cell is a time of day, such as 9, 0930 or 9:30 PM, and so has no date.
bool IsTimeOfDay(const std::string& text);

}  // namespace stdgmrf
