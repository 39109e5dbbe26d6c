// Finds where a table starts, which also settles its delimiter and passes over a title. There are
// three ways, and the first that succeeds counts.
//
// 1. --columns names the columns. The table starts at the first line that is a row under them.
// 2. A line among the first 50 has the headings that the caller needs. Prose can look like a header
//    that is commented out, is split by spaces, or has only a rare heading. Such a line counts only
//    if rows of its width follow, and no plain header.
// 3. Most lines have a time or a number in one column. The header is the line above them.

#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/input/bytes/line_reader.h"
#include "client/input/table/table_header.h"

namespace stdgmrf {

enum class HeaderMatch { kNo, kWeak, kYes };

// What a reader knows of the tables that it reads.
struct TableKind {
  std::function<HeaderMatch(const Header&)> match;
  // A good header, for the error if none is found.
  const char* expected = "";
  // A column that has digits in every row, if the headings show one.
  std::function<std::optional<int>(const Header&)> key = nullptr;
  // Whether the names of --columns are meant for it; weakly if only where it has no header. By
  // default they are if they match.
  std::function<HeaderMatch(const Header&)> takes_names = nullptr;

  // Both are set for a table with a time in each row. The second advises on a file that starts
  // with this row, and seems to have no header.
  std::function<bool(const std::string&)> is_time = nullptr;
  std::function<std::string(const Cells&)> advice_for = nullptr;
};

struct NumberedLine {
  int64_t number = 0;
  std::string text;
};

struct FoundHeader {
  Header header;
  std::optional<int> key;
  std::string evidence;
  bool from_flag = false;
  std::vector<NumberedLine> title;  // All lines before the header, or the rows if it has none.
  NumberedLine line;                // The last before the rows.
  std::deque<NumberedLine> next;    // Lines after it that have been read.
};

inline constexpr int kMostLinesBeforeHeadings = 50;
inline constexpr int kMostLinesSearched = 2000;
inline constexpr int kMostCommentsBeforeHeader = 5000;

absl::StatusOr<FoundHeader> FindHeader(LineReader& lines, const InputOptions& options,
                                       const TableKind& kind);

}  // namespace stdgmrf
