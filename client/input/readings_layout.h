// Works out from its header what the columns of a file of readings mean.

#pragma once

#include "client/input/row_filter.h"
#include "client/input/sensor_columns.h"

namespace stdgmrf {

struct ReadingsLayout {
  static bool IsHeader(const CsvTable& table);
  // May look at the first rows. Notes any choice that the headings did not make plain.
  static absl::StatusOr<ReadingsLayout> Of(CsvTable& table);

  // With the date, if that stands apart.
  std::string TimeText(const CsvTable& table) const;

  int time = 0;
  std::optional<int> date;
  SensorColumns sensor;  // Without an id in a wide file.
  std::vector<int> values;
  std::vector<std::string> ids;  // Of each value, in a wide file.
  std::optional<int> sd;
  // Those that say what is measured, or in which unit, and so must not change from row to row.
  std::vector<int> quantities;
  RowFilter filter;
};

}  // namespace stdgmrf
