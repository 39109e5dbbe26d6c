// The names of a table's columns.

#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/input/table/cell_text.h"
#include "client/input/table/column_names.h"

namespace stdgmrf {

struct Header {
  Header() = default;
  // No guess finds a column that matches one of the `ignored` patterns, though a flag may name it.
  Header(char delimiter, Cells headings, std::span<const std::string> ignored = {});

  // The column with the earliest of `names`.
  std::optional<int> Find(ColumnNames names) const;
  // The columns that a flag's text could mean: its exact heading, or else one that differs in case,
  // punctuation, or a unit in brackets or after a comma. @3 is the third.
  std::vector<int> Matching(const std::string& name) const;
  // Those, and all that match it as a pattern with * and ?.
  std::vector<int> MatchingPattern(const std::string& pattern) const;
  // Rejoins a date and a time of day that the spaces of a row have parted.
  bool Split(const std::string& line, Cells& cells) const;

  // The headings, of which each that is repeated or only a unit has gained the cells of other rows
  // of the header that tell it apart. An empty cell there continues a merged one on its left.
  Cells CompletedBy(std::span<const Cells> above, std::span<const Cells> below, int except) const;

  char delimiter = ',';
  Cells headings;
  Cells plain;  // As PlainHeading writes them.
  std::vector<bool> ignored;
};

}  // namespace stdgmrf
