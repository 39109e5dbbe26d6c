// The columns of a nodes file that only describe a sensor: its name, and all others as labels.

#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "client/input/table/csv_table.h"
#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

// No file is refused for what these hold. Text that passes a limit is cut, with a note.
class LabelColumns {
 public:
  // `used` are the columns that have another meaning.
  LabelColumns(const CsvTable& table, std::span<const int> used);

  void Read(const CsvTable& table, v1::Sensor& sensor) const;

 private:
  std::optional<int> name_;
  std::vector<std::pair<std::string, int>> labels_;  // Each key, and its column.
};

}  // namespace stdgmrf
