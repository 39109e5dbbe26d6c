// Splits the lines under a header into rows, and passes over those that are none: empty lines,
// comments, the title and header of each further export that was joined on, and a footer.

#pragma once

#include <deque>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "client/input/table/header_search.h"

namespace stdgmrf {

struct TableRow {
  int64_t line = 0;  // Where it starts.
  Cells cells;
};

// What surrounds a table's rows, and so may come again further down.
struct TableFrame {
  Header header;  // As it is written.
  int64_t header_line = 0;
  std::set<std::string> title;
  std::vector<Cells> header_rows;  // The header itself, and the rows of units under it.
  // Of a table with a time in each row. Only there can other lines be told from rows.
  std::optional<int> time_column;
  std::vector<int> filled_down;  // Columns whose empty cells mean the one above.
};

class RowReader {
 public:
  RowReader(LineReader lines, std::deque<NumberedLine> unread, const InputOptions& options)
      : lines_(std::move(lines)), unread_(std::move(unread)), on_note_(options.on_note) {}

  // False at the end.
  absl::StatusOr<bool> Next(const TableFrame& frame, TableRow& row);
  const LineReader& lines() const { return lines_; }

 private:
  // Reads up to that unread line. False if the file ends before it.
  absl::StatusOr<bool> Reach(size_t index);
  absl::StatusOr<bool> ReadCells(const Header& header, TableRow& row);
  // Of the lines from `row` on. False if they are neither a joined export's start nor a footer.
  absl::StatusOr<bool> PassOverAside(const TableFrame& frame, const TableRow& row);
  absl::Status FollowHeader(const TableFrame& frame, const TableRow& header);
  void FillDown(const TableFrame& frame, Cells& cells) const;
  absl::Status Error(int64_t line, absl::string_view cause) const;

  LineReader lines_;
  std::deque<NumberedLine> unread_;
  decltype(InputOptions::on_note) on_note_;
  std::string text_;  // Of the last row.
  // Where each cell belongs, since a joined export changed the order. Otherwise empty.
  std::vector<int> places_;
  Cells above_;              // The last row, if any column is filled down.
  int64_t judged_line_ = 0;  // Lines up to here are known to be no aside.
  bool has_rows_ = false;
  bool noted_title_ = false;
};

}  // namespace stdgmrf
