// The columns that describe a site by a number: its elevation, and those that the user names.

#pragma once

#include <span>
#include <string>
#include <vector>

#include "client/input/table/csv_table.h"
#include "stdgmrf/v1/model.pb.h"

namespace stdgmrf {

class FeatureColumns {
 public:
  static absl::StatusOr<FeatureColumns> Find(const CsvTable& table,
                                             std::span<const int> except = {});

  // An empty cell, or a code such as -9999, leaves the feature out. So does an elevation that is no
  // number, with a note, since the user did not ask for that column.
  absl::Status Read(CsvTable& table, v1::Sensor& sensor);
  std::vector<int> Indices() const;

 private:
  struct Column {
    std::string name;
    int index;
    bool named;
    bool noted = false;
  };

  std::vector<Column> columns_;
};

}  // namespace stdgmrf
