// Tells which quantity each value of a file of readings is: by its column's heading, or by a column
// that names it on each row.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/input/layout/reading_plan.h"

namespace stdgmrf {

// The steps of ReadingPlan::Make that concern quantities. The first two are for a file with one
// sensor on each row.
//
// Several columns that flags chose are quantities, under the names that the flags give them.
absl::Status NameValueColumns(const CsvTable& table, ReadingPlan& plan);
// Takes as values the columns that are headed by the names of the model's quantities.
void FindKnownQuantities(const CsvTable& table, ReadingPlan& plan);
absl::Status FindQuantityColumns(const CsvTable& table, ReadingPlan& plan);

// Follows the rows of one table. The plan must outlive it.
class RowQuantities {
 public:
  explicit RowQuantities(const ReadingPlan& plan);

  // Fails on one quantity too many, and on a quantity that changes its unit, since readings that
  // differ in kind would replace each other in silence.
  absl::Status See(const CsvTable& table);
  // A file can be checked whole before any of it is stored.
  absl::Status SeeAll(CsvTable& table);

  // That of one of the last row's values, or empty if nothing names it.
  const std::string& Of(size_t value) const;
  // In order of appearance.
  const std::vector<std::string>& names() const { return names_; }

 private:
  const ReadingPlan& plan_;
  std::vector<std::string> names_;
  std::string current_;
  std::map<std::string, std::vector<std::string>> constants_;  // By quantity.
};

}  // namespace stdgmrf
