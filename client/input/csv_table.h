// A table of text with a header, read a row at a time. table_source.h lists the kinds of file.

#pragma once

#include <deque>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/input/cell_text.h"
#include "client/input/table_header.h"

namespace stdgmrf {

struct CellNumber {
  double value = 0;
  int side = 0;  // -1 for "below it", and 1 for "above it".
};

class CsvTable {
 public:
  // `expected` describes a good header, for the error if none is found.
  static absl::StatusOr<CsvTable> Open(const std::string& path, const InputOptions& options,
                                       absl::FunctionRef<HeaderMatch(const Header&)> match,
                                       const char* expected);
  bool can_reopen() const { return lines_->can_reopen(); }
  // The same table from its start, which gives no notes.
  absl::StatusOr<CsvTable> Reopen() const;

  const std::vector<std::string>& header() const { return header_.headings; }
  const Header& columns() const { return header_; }
  std::optional<int> Find(ColumnNames names) const { return header_.Find(names); }
  // The column that a flag names.
  absl::StatusOr<int> Named(const std::string& name, const char* flag) const;
  // For a message.
  std::string Headings(const std::vector<int>& columns) const;
  // The start of each line before the header.
  const std::string& preamble() const { return preamble_; }
  // Fails if a column that is about to be used has the same heading as another.
  absl::Status CheckDistinct(std::initializer_list<std::optional<int>> columns) const;

  // Passes over the first rows for as long as they pass the test, and later over their repeats.
  // Returns how many there were.
  absl::StatusOr<int> SkipRowsUnderHeader(absl::FunctionRef<bool(const CsvTable&)> test);
  // Moves to the next row that is neither empty nor a # comment. False at the end.
  absl::StatusOr<bool> Next();
  // Shows `visit` rows of the header's width until it returns false, and leaves this table where it
  // was. A file is shown from its start. A pipe is shown from the next row, for at most 64 MiB.
  absl::Status LookAhead(absl::FunctionRef<bool(CsvTable&)> visit);
  // Fails unless the row has the header's number of cells, which the accessors below rely on.
  absl::Status CheckWidth() const;

  // Without surrounding spaces.
  const std::string& Text(int column) const { return cells_[column]; }
  // Whether it is empty, NA, NaN, null or the like.
  bool IsMissing(int column) const;
  // Nothing for such a cell.
  absl::StatusOr<std::optional<double>> OptionalNumber(int column);
  // The same, for a reading, which may also be a limit such as "<0.5".
  absl::StatusOr<std::optional<CellNumber>> OptionalReading(int column);
  absl::StatusOr<double> Number(int column);
  // Whether it could be a number, a limit or a gap, whatever the decimal mark.
  bool LooksNumeric(int column) const;

  const InputOptions& options() const { return lines_->options(); }
  const std::string& path() const { return path_; }
  const std::string& name() const { return lines_->name(); }
  int64_t line_number() const { return line_number_; }
  // An error at the current row.
  absl::Status Error(absl::string_view cause) const;
  // Tells the user what was assumed about the file.
  void Note(absl::string_view text) const;

 private:
  struct HeldRow {
    int64_t line_number;
    std::vector<std::string> cells;
  };

  explicit CsvTable(std::unique_ptr<LineReader> lines) : lines_(std::move(lines)) {}
  absl::StatusOr<bool> NextLine(NumberedLine& line);
  absl::StatusOr<bool> ReadRow();
  absl::Status CellError(int column, absl::string_view cause) const;
  absl::StatusOr<std::optional<double>> ParseNumber(int column, absl::string_view cell);
  absl::Status NormaliseDecimalMark(int column, std::string& text);

  std::string path_;
  std::unique_ptr<LineReader> lines_;
  std::deque<NumberedLine> next_lines_;  // Read in the search for the header.
  std::deque<HeldRow> held_;             // Looked at, and still to come.
  std::string preamble_;
  Header header_;
  int64_t header_line_ = 0;
  // The header and the rows under it, which files that were joined repeat.
  std::vector<std::vector<std::string>> skipped_;
  char decimal_mark_ = 0;  // Until a number shows it.
  std::vector<std::string> cells_;
  NumberedLine line_;
  int64_t line_number_ = 0;  // Where the current row starts.
};

}  // namespace stdgmrf
