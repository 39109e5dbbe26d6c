// A table of text with a header, read a row at a time. table_source.h lists the kinds of file.

#pragma once

#include <deque>
#include <initializer_list>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "client/input/table/cell_reader.h"
#include "client/input/table/row_reader.h"

namespace stdgmrf {

namespace v1 {
class TablePlan;
}

class CsvTable {
 public:
  static absl::StatusOr<CsvTable> Open(const std::string& path, const InputOptions& options,
                                       const TableKind& kind);
  bool can_reopen() const { return source().can_reopen(); }
  // The same table from its start, which gives no notes.
  absl::StatusOr<CsvTable> Reopen() const;

  const Cells& header() const { return header_.headings; }
  const Header& columns() const { return header_; }
  std::optional<int> Find(ColumnNames names) const { return header_.Find(names); }
  // The column that a flag names.
  absl::StatusOr<int> Named(const std::string& name, const char* flag) const;
  // For a message.
  std::string Headings(const std::vector<int>& columns) const;
  // For advice: the flag, and a word that names this column alone.
  std::string Flag(const char* flag, int column) const;
  // A further sentence for an error, if one of these cells is empty.
  std::string AdviceOnEmpty(const std::vector<int>& columns) const;
  // The lines before the header.
  const std::set<std::string>& title() const { return frame_.title; }
  // Fails if a column that a guess chose has the same heading as another. `flag` would name it.
  absl::Status CheckDistinct(std::initializer_list<std::optional<int>> columns,
                             const char* flag = nullptr) const;

  // Passes over the first rows for as long as they pass the test, and later over their repeats.
  // Returns how many there were.
  absl::StatusOr<int> SkipRowsUnderHeader(absl::FunctionRef<bool(const CsvTable&)> test);
  // Adds the header's other rows to the headings that need them.
  void CompleteHeadings();
  // Lines without digits there may be a joined export's title, or a footer.
  void SetTimeColumn(int column) { frame_.time_column = column; }
  std::optional<int> time_column() const { return frame_.time_column; }

  // Moves to the next row. False at the end.
  absl::StatusOr<bool> Next();
  // Shows `visit` rows of a sound width until it returns false, and leaves this table where it was.
  // A file is shown from its start. A pipe is shown from the next row, for at most 64 MiB.
  absl::Status LookAhead(absl::FunctionRef<bool(CsvTable&)> visit);
  // Fails on a row that is too wide, and on a short one whose cells cannot be placed.
  absl::Status CheckWidth();

  // Cells beyond this are empty.
  int width() const { return static_cast<int>(row_.cells.size()); }
  // Without surrounding spaces.
  const std::string& Text(int column) const;
  bool IsMissing(int column) const { return cell_reader_.IsMissing(Text(column)); }
  CellKind KindOf(int column) const { return cell_reader_.KindOf(Text(column)); }
  // Nothing for a missing cell.
  absl::StatusOr<std::optional<double>> OptionalNumber(int column);
  // The same, for a reading. Notes the first cell of each unusual kind.
  absl::StatusOr<std::optional<CellNumber>> OptionalReading(int column);
  absl::StatusOr<double> Number(int column);

  const InputOptions& options() const { return *options_; }
  const std::string& path() const { return path_; }
  const std::string& name() const { return source().name(); }
  int64_t line_number() const { return row_.line; }
  // An error at the current row.
  absl::Status Error(absl::string_view cause) const;
  // Tells the user what was assumed about the file.
  void Note(absl::string_view text) const;
  // For `inspect`. A later choice replaces an earlier one of its subject.
  void Record(const char* subject, const std::string& choice, const std::string& evidence) const;
  // Null unless the options have an inspection.
  v1::TablePlan* record() const { return record_; }

 private:
  CsvTable(std::string path, const InputOptions& options, RowReader rows, const Header& header);
  const ByteSource& source() const { return rows_.lines().source(); }
  void RecordFrame(const FoundHeader& found) const;
  absl::Status WidthError() const;
  absl::Status CellError(int column, absl::string_view cause) const;

  std::string path_;
  std::shared_ptr<const InputOptions> options_;
  RowReader rows_;
  TableFrame frame_;
  Header header_;
  std::vector<Cells> rows_above_;
  size_t named_width_;
  bool open_ended_ = false;  // Whether cells beyond the header mean nothing.
  CellReader cell_reader_;
  TableRow row_;
  std::deque<TableRow> held_;  // Looked at, and still to come.
  bool has_short_rows_ = false;
  std::set<std::string> noted_;  // Kinds of cell, and marks.
  v1::TablePlan* record_ = nullptr;
};

}  // namespace stdgmrf
