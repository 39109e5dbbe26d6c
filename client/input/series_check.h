// Finds out whether the rows that are taken for one sensor's belong to several series, which a
// column that is otherwise ignored tells apart.
//
// A column does so if it resolves the rows that have one time and different values. It also does if
// its groups of rows overlap in time, and are evidently separate: it is headed like an id, the file
// lists one group after another, or the values jump to and fro between the groups.

#pragma once

#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "client/input/readings_layout.h"

namespace stdgmrf {

struct SeriesSplit {
  int column;
  bool like_id;  // By its heading.
  std::vector<std::string> sensors;
  std::string example;  // The column's text at the first of those.
};

class SeriesCheck {
 public:
  SeriesCheck(const CsvTable& table, const ReadingsLayout& layout);

  // False once it holds as many rows as it will look at, or if it has nothing to look for.
  bool wants_rows() const;
  void See(const CsvTable& table, const std::string& sensor, absl::Time time);
  // The column that separates the most sensors.
  std::optional<SeriesSplit> Split() const;

  struct Row {
    absl::Time time;
    double value;
    size_t values_hash;
    std::vector<int> groups;  // For each column.
  };

 private:
  struct Column {
    int index;
    bool like_id;
    bool holds_readings;
    bool all_numbers = true;
    std::unordered_map<std::string, int> groups;
  };

  std::vector<int> values_;
  std::optional<int> quantity_;
  std::vector<Column> columns_;
  // By sensor and quantity, in the file's order.
  std::map<std::pair<std::string, std::string>, std::vector<Row>> rows_;
  size_t cells_ = 0;
};

}  // namespace stdgmrf
