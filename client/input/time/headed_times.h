// A table with a row for each day, month or year, whose columns are its hours, days or months. Or
// one with a row for each sensor, whose headings are whole times.

#pragma once

#include <optional>
#include <vector>

#include "client/input/time/calendar.h"
#include "client/input/time/time_columns.h"

namespace stdgmrf {

struct HeadedTimes {
  // Among the `spare` columns. Without --headings, only times of day and the names of months count.
  // Numbers may be ids, and so get a note.
  static absl::StatusOr<HeadedTimes> Find(const CsvTable& table, const TimeColumns& times,
                                          const std::vector<int>& spare);

  // Whether the months run on through December, as those of a water year do.
  bool CrossesNewYear() const;
  // That of the cell in columns[index] of a row. Nothing if its month has no such day.
  std::optional<CalendarTime> Complete(CalendarTime row, size_t index) const;

  HeadingsMean meaning = HeadingsMean::kSensor;
  std::vector<int> columns;  // Empty for an ordinary table.
  std::vector<int> parts;    // Of each: the seconds since midnight, the day, or the month.
  std::vector<CalendarTime> whole_times;  // In their place, for kTime.
  bool rows_are_days = false;             // Of each month, for kMonth.
};

}  // namespace stdgmrf
