// Finds a table's header, which also settles its delimiter and passes over a title.
//
// The header is the first line that, split by commas, semicolons, tabs or bars, has the columns
// that the caller needs. Prose can look like a header that is commented out, is split by spaces, or
// has only a rare heading. Such a line counts only if rows of its width follow, and no plain
// header.

#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "client/input/column_names.h"
#include "client/input/line_reader.h"

namespace stdgmrf {

struct Header {
  // The column with the earliest of `names`.
  std::optional<int> Find(ColumnNames names) const;
  // The columns that a flag's text could mean: its exact heading, or else one that differs in case,
  // punctuation, or a unit in brackets or after a comma.
  std::vector<int> Matching(const std::string& name) const;
  // Rejoins a date and a time of day that the spaces of a row have parted.
  bool Split(const std::string& line, std::vector<std::string>& cells) const;

  char delimiter = ',';
  std::vector<std::string> headings;
  std::vector<std::string> plain;  // As PlainHeading writes them.
};

enum class HeaderMatch { kNo, kWeak, kYes };

struct NumberedLine {
  int64_t number;
  std::string text;
};

struct FoundHeader {
  Header header;
  NumberedLine line;
  std::string preamble;           // The start of each line before it.
  std::deque<NumberedLine> next;  // Lines after it that have been read.
};

inline constexpr int kMostLinesBeforeHeader = 50;
inline constexpr int kMostCommentsBeforeHeader = 5000;

// `expected` describes a good header, for the error if none is found.
absl::StatusOr<FoundHeader> FindHeader(LineReader& lines,
                                       absl::FunctionRef<HeaderMatch(const Header&)> match,
                                       const char* expected);

}  // namespace stdgmrf
