// The --where flags. Those on one column are alternatives, and all columns must agree.

#pragma once

#include <map>

#include "client/input/table/csv_table.h"

namespace stdgmrf {

class RowFilter {
 public:
  static absl::StatusOr<RowFilter> Create(const CsvTable& table,
                                          const std::vector<std::string>& conditions);

  bool Keeps(const CsvTable& table) const;
  bool Tests(int column) const { return by_column_.contains(column); }

 private:
  struct Texts {
    std::vector<std::string> wanted;
    std::vector<std::string> unwanted;
  };

  std::map<int, Texts> by_column_;
};

}  // namespace stdgmrf
