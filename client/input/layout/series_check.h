// Finds out whether the rows that are taken for one sensor's belong to several series, which a
// column that is otherwise ignored tells apart.
//
// A column does so if it resolves the rows that have one time and different values. It also does if
// its groups of rows overlap in time, and are evidently separate: it is headed like an id, the file
// lists one group after another, or the values jump to and fro between the groups. A depth may be
// measured, so its heading is no evidence, though taking strict turns is.
//
// Where nothing names the sensor, groups that follow each other in time count too, if the column
// stands where ids do, or if each group has a level of its own.

#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "client/input/layout/reading_plan.h"

namespace stdgmrf {

struct SeriesSplit {
  int column;
  bool like_id;  // By its heading.
  std::vector<std::string> sensors;
  std::string example;  // The column's text at the first of those.
};

class SeriesCheck {
 public:
  SeriesCheck(const CsvTable& table, const ReadingPlan& plan);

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
    bool may_take_turns = false;
    bool leads = false;
    bool all_numbers = true;
    bool all_codes = true;  // Whole numbers of three digits or more.
    bool measured = false;
    std::unordered_map<std::string, int> groups;
  };

  bool Separates(size_t index, std::span<const Row* const> in_file,
                 std::span<const Row* const> by_time) const;

  std::vector<int> values_;
  std::optional<int> quantity_;
  std::vector<Column> columns_;
  // By sensor and quantity, in the file's order.
  std::map<std::pair<std::string, std::string>, std::vector<Row>> rows_;
  size_t cells_ = 0;
};

}  // namespace stdgmrf
