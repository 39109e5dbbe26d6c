// A CSV file with a header, read a row at a time.
//
// The header is the first line that, split by commas, semicolons or tabs, has the columns that the
// caller needs. That also settles the delimiter, and passes over a title.

#pragma once

#include <deque>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "client/input/line_reader.h"

namespace stdgmrf {

// The names that a column goes by, in lower case, without spaces or punctuation; the usual first.
using ColumnNames = std::span<const char* const>;

class CsvTable {
 public:
  static constexpr int kMostLinesBeforeHeader = 50;

  // `expected` describes a good header, for the error if none is found.
  static absl::StatusOr<CsvTable> Open(const std::string& path, const InputOptions& options,
                                       absl::FunctionRef<bool(const CsvTable&)> is_header,
                                       const char* expected);

  const std::vector<std::string>& header() const { return header_; }
  // The column with the earliest of `names`, ignoring case, spaces and punctuation.
  std::optional<int> Find(ColumnNames names) const;
  // The column that a flag names.
  absl::StatusOr<int> Named(const std::string& name, const char* flag) const;
  // For a message.
  std::string Headings(const std::vector<int>& columns) const;
  const std::string& preamble() const {
    return preamble_;
  }  // The start of what precedes the header.
  // Fails if a column that is about to be used has the same heading as another.
  absl::Status CheckDistinct(std::initializer_list<std::optional<int>> columns) const;

  // Moves to the next row that is neither empty nor a # comment. False at the end.
  absl::StatusOr<bool> Next();
  // Shows `visit` rows of the header's width until it returns false, and leaves this table where it
  // was. A file is shown from its start. A pipe is shown from the next row, for at most 64 MiB.
  absl::Status LookAhead(absl::FunctionRef<bool(CsvTable&)> visit);
  bool can_reopen() const { return lines_->can_reopen(); }
  // Fails unless the row has the header's number of cells, which the accessors below rely on.
  absl::Status CheckWidth() const;

  // Without surrounding spaces.
  const std::string& Text(int column) const { return cells_[column]; }
  // Nothing for an empty cell, NA, NaN, null and the like.
  absl::StatusOr<std::optional<double>> OptionalNumber(int column);
  absl::StatusOr<double> Number(int column);
  // Whether it could be a number or a gap, whatever the decimal mark.
  bool LooksNumeric(int column) const;

  const InputOptions& options() const { return lines_->options(); }
  const std::string& name() const { return lines_->name(); }
  int64_t line_number() const { return line_number_; }
  // An error at the current row.
  absl::Status Error(absl::string_view cause) const;

 private:
  explicit CsvTable(std::unique_ptr<LineReader> lines) : lines_(std::move(lines)) {}
  absl::StatusOr<bool> ReadRow();
  bool MeansMissing(const std::string& text) const;
  absl::Status CellError(int column, absl::string_view cause) const;
  absl::Status NormaliseDecimalMark(int column, std::string& text);

  struct HeldRow {
    int64_t line_number;
    std::vector<std::string> cells;
  };

  std::string path_;
  std::unique_ptr<LineReader> lines_;
  std::deque<HeldRow> held_;  // Looked at, and still to come.
  std::string preamble_;
  char delimiter_ = ',';
  char decimal_mark_ = 0;  // Until a number shows it.
  std::vector<std::string> header_;
  std::vector<std::string> plain_header_;
  std::vector<std::string> cells_;
  std::string line_;
  int64_t line_number_ = 0;  // Where the current row starts.
};

// Without the apostrophe that keeps an id such as =1+1 from running in a spreadsheet.
std::string IdText(const std::string& cell);

// For a message: in quotes, with control characters escaped, and cut short if it is long.
std::string Excerpt(absl::string_view text);

}  // namespace stdgmrf
