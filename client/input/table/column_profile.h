// What the first rows hold in each column. It is the evidence for all guesses that a heading cannot
// settle.

#pragma once

#include <set>
#include <string>
#include <vector>

#include "client/input/table/csv_table.h"

namespace stdgmrf {

struct ColumnProfile {
  // A flag or a category has no more texts than this.
  static constexpr size_t kFewTexts = 12;

  bool HoldsText() const { return numbers == 0 && texts + marked > 0; }
  bool IsMostlyNumbers() const { return !HoldsText() && numbers + marked >= texts; }
  bool HoldsWholeNumbers() const { return whole > 0 && whole == numbers && texts == 0; }
  bool HasFewTexts() const { return distinct.size() <= kFewTexts; }
  bool Repeats() const { return repeats > 0; }

  // Counts of cells.
  int numbers = 0;
  int whole = 0;
  int marked = 0;  // With a letter, as traces and ids such as 1A are too.
  int texts = 0;
  int repeats = 0;                 // Of those in `distinct`.
  std::set<std::string> distinct;  // The first, up to one more than few.
  std::string example;
  bool counts_rows = true;  // Whether each is one more than the last.
};

// Looks at `fewest` rows or more, or in a live pipe at no more.
absl::StatusOr<std::vector<ColumnProfile>> ProfileColumns(CsvTable& table, int fewest);

}  // namespace stdgmrf
