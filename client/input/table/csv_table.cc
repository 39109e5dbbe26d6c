#include "client/input/table/csv_table.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "client/input/table/table_source.h"
#include "stdgmrf/v1/inspection.pb.h"

namespace stdgmrf {
namespace {

constexpr int kMostRowsUnderHeader = 4;
constexpr size_t kMostRowsAboveHeader = 10;

// The USGS's RDB format gives each column's width and type, such as 15s, under the header.
bool IsRowOfWidths(const CsvTable& table) {
  for (int column = 0; column < std::ssize(table.header()); ++column) {
    const std::string& text = table.Text(column);
    if (text.size() < 2 || !IsDigits(text.substr(0, text.size() - 1)) ||
        !absl::StrContains("sdn", text.back()))
      return false;
  }
  return true;
}

std::string LinesText(int64_t first, int64_t last) {
  return first == last ? absl::StrCat("line ", first) : absl::StrCat("lines ", first, " to ", last);
}

}  // namespace

CsvTable::CsvTable(std::string path, const InputOptions& options, RowReader rows,
                   const Header& header)
    : path_(std::move(path)),
      options_(std::make_shared<InputOptions>(options)),
      rows_(std::move(rows)),
      header_(header),
      named_width_(FilledWidth(header.headings)),
      cell_reader_(options, header.delimiter) {}

absl::StatusOr<CsvTable> CsvTable::Open(const std::string& path, const InputOptions& options,
                                        const TableKind& kind) {
  ASSIGN_OR_RETURN(ByteSource source, OpenTable(path, options));
  ASSIGN_OR_RETURN(LineReader lines, LineReader::Start(std::move(source), options));
  ASSIGN_OR_RETURN(FoundHeader found, FindHeader(lines, options, kind));
  CsvTable table(path, options, RowReader(std::move(lines), std::move(found.next), options),
                 found.header);
  TableFrame& frame = table.frame_ = {found.header, found.line.number};
  table.row_.line = std::max<int64_t>(found.line.number, 1);
  table.open_ended_ =
      found.from_flag ? options.columns.back() == "..." : table.source().is_converted();
  if (kind.is_time) frame.time_column = found.key;
  for (const std::string& name : options.filled_down) {
    const absl::StatusOr<int> column = table.Named(name, "--fill-down");
    if (!column.ok() && kind.is_time && !options.beside_main_files) return column.status();
    if (column.ok()) frame.filled_down.push_back(*column);
  }
  found.header.Split(found.line.text, frame.header_rows.emplace_back());
  for (const NumberedLine& line : found.title) {
    frame.title.insert(line.text);
    if (found.from_flag || line.number + int64_t{kMostRowsAboveHeader} < found.line.number)
      continue;
    Cells cells;
    found.header.Split(line.text, cells);
    if (FilledWidth(cells) > 1 && FilledWidth(cells) <= table.header().size())
      table.rows_above_.push_back(std::move(cells));
  }
  if (options.inspection != nullptr) table.record_ = options.inspection->add_tables();
  table.RecordFrame(found);
  if (found.header.delimiter == '\t')
    RETURN_IF_ERROR(table.SkipRowsUnderHeader(IsRowOfWidths).status());
  return table;
}

void CsvTable::RecordFrame(const FoundHeader& found) const {
  const std::string title =
      found.title.empty() ? "" : LinesText(found.title[0].number, found.title.back().number);
  // Under a header of the file's own, no row can be among them.
  if (found.from_flag && !title.empty())
    Note(absl::StrCat("passing over ", title, ", up to ", Excerpt(found.line.text)));
  if (record_ == nullptr) return;
  record_->set_file(name());
  if (!source().is_converted()) {
    Record("encoding", rows_.lines().encoding(),
           rows_.lines().encoding() == options().encoding ? "--encoding" : "its first bytes");
    Record("delimiter", Excerpt(std::string(1, header_.delimiter)),
           options().delimiter != 0 ? "--delimiter"
           : found.from_flag        ? "it splits the first row"
                                    : "it splits the header");
  }
  Record("header", found.from_flag ? "none" : absl::StrCat("line ", found.line.number),
         found.evidence);
  if (!title.empty()) Record("title", title, "it precedes the table");
}

void CsvTable::Record(const char* subject, const std::string& choice,
                      const std::string& evidence) const {
  if (record_ == nullptr) return;
  auto& all = *record_->mutable_findings();
  const auto earlier = std::ranges::find(all, subject, &v1::TablePlan::Finding::subject);
  v1::TablePlan::Finding& finding = earlier == all.end() ? *all.Add() : *earlier;
  finding.set_subject(subject);
  finding.set_choice(choice);
  finding.set_evidence(evidence);
}

absl::StatusOr<CsvTable> CsvTable::Reopen() const {
  InputOptions quiet = options().Quiet();
  quiet.first_line = frame_.header_line + 1;
  ASSIGN_OR_RETURN(ByteSource again,
                   source().is_converted() ? source().Rewound() : OpenTable(path_, quiet));
  ASSIGN_OR_RETURN(LineReader lines, LineReader::Start(std::move(again), quiet));
  CsvTable table(path_, quiet, RowReader(std::move(lines), {}, quiet), header_);
  table.frame_ = frame_;
  table.row_.line = frame_.header_line;
  table.open_ended_ = open_ended_;
  return table;
}

absl::StatusOr<int> CsvTable::Named(const std::string& name, const char* flag) const {
  std::vector<int> found = header_.Matching(name);
  if (found.size() == 1) return found[0];
  if (!found.empty()) {
    return Error(absl::StrCat(flag, " ", Excerpt(name), " could be any of ", Headings(found),
                              "; name one exactly, as in ", Flag(flag, found[0])));
  }
  found.resize(header().size());
  std::iota(found.begin(), found.end(), 0);
  return Error(absl::StrCat("there is no column ", Excerpt(name), " for ", flag, "; there are ",
                            Headings(found)));
}

std::string CsvTable::Headings(const std::vector<int>& columns) const {
  constexpr size_t kMostListed = 25;
  std::string text;
  for (size_t i = 0; i < std::min(columns.size(), kMostListed); ++i) {
    const std::string& heading = header()[columns[i]];
    absl::StrAppend(&text, i > 0 ? ", " : "",
                    heading.empty() ? absl::StrCat("@", columns[i] + 1) : Excerpt(heading));
  }
  return columns.size() > kMostListed ? text + " and more" : text;
}

std::string CsvTable::Flag(const char* flag, int column) const {
  const std::string& heading = header()[column];
  const bool serves = !heading.empty() && heading.size() <= kLongestExcerpt && heading[0] != '-' &&
                      std::ranges::none_of(heading, absl::ascii_iscntrl) &&
                      header_.MatchingPattern(heading).size() == 1;
  return absl::StrCat(flag, absl::EndsWith(flag, "=") ? "" : " ",
                      serves ? ShellWord(heading) : absl::StrCat("@", column + 1));
}

std::string CsvTable::AdviceOnEmpty(const std::vector<int>& columns) const {
  std::string flags;
  for (const int column : columns) {
    if (Text(column).empty() && std::ranges::count(frame_.filled_down, column) == 0)
      absl::StrAppend(&flags, " ", Flag("--fill-down", column));
  }
  return flags.empty() ? "" : ". If an empty cell means the one above, give" + flags;
}

absl::Status CsvTable::CheckDistinct(std::initializer_list<std::optional<int>> columns,
                                     const char* flag) const {
  for (const std::optional<int> column : columns) {
    for (int other = 0; column && other < std::ssize(header()); ++other) {
      if (other == *column || header_.ignored[other] || header_.plain[*column].empty() ||
          header_.plain[other] != header_.plain[*column])
        continue;
      return Error(absl::StrCat(
          "several columns are headed ", Excerpt(header()[*column]), "; choose one, as with ",
          flag != nullptr ? Flag(flag, *column) : Flag("--ignore-column", other)));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<int> CsvTable::SkipRowsUnderHeader(absl::FunctionRef<bool(const CsvTable&)> test) {
  const int64_t line = row_.line;
  int count = 0;
  for (; count < kMostRowsUnderHeader; ++count) {
    ASSIGN_OR_RETURN(const bool more, Next());
    if (!more) break;
    if (!test(*this)) {
      held_.push_front(std::move(row_));
      break;
    }
    frame_.header_rows.push_back(std::move(row_.cells));
  }
  row_ = {line};
  return count;
}

void CsvTable::CompleteHeadings() {
  Cells whole = header_.CompletedBy(rows_above_, std::span(frame_.header_rows).subspan(1),
                                    frame_.time_column.value_or(0));
  const auto changed = std::ranges::mismatch(whole, header()).in1;
  if (changed == whole.end()) return;
  Note(absl::StrCat("the header has several rows, which are joined, as in ", Excerpt(*changed)));
  header_ = Header(header_.delimiter, std::move(whole), options().ignored_columns);
  named_width_ = FilledWidth(header());
}

absl::StatusOr<bool> CsvTable::Next() {
  if (held_.empty()) return rows_.Next(frame_, row_);
  row_ = std::move(held_.front());
  held_.pop_front();
  return true;
}

absl::Status CsvTable::LookAhead(absl::FunctionRef<bool(CsvTable&)> visit) {
  if (can_reopen()) {
    ASSIGN_OR_RETURN(CsvTable again, Reopen());
    // Any fault is met again, and reported, in its turn.
    while (again.Next().value_or(false) && (!again.CheckWidth().ok() || visit(again))) continue;
    return absl::OkStatus();
  }
  const TableRow current = row_;
  std::deque<TableRow> seen;
  absl::StatusOr<bool> more;
  for (size_t bytes = 0; bytes < LineReader::kLongestLine && (more = Next()).value_or(false);) {
    seen.push_back(row_);
    for (const std::string& cell : row_.cells) bytes += sizeof(std::string) + cell.size();
    if (CheckWidth().ok() && !visit(*this)) break;
  }
  held_.insert(held_.begin(), std::make_move_iterator(seen.begin()),
               std::make_move_iterator(seen.end()));
  row_ = current;
  return more.status();
}

absl::Status CsvTable::CheckWidth() {
  const size_t size = row_.cells.size();
  if (size > header().size()) return open_ended_ ? absl::OkStatus() : WidthError();
  if (size >= named_width_ || source().is_converted()) return absl::OkStatus();
  // Between spaces any cell may be the missing one. A file that was cut off ends within a cell.
  if (header_.delimiter == ' ' || (row_.line == rows_.lines().unended_line() && !has_short_rows_))
    return WidthError();
  if (!std::exchange(has_short_rows_, true)) {
    options().on_note(absl::StrCat(source().Where(row_.line),
                                   ": a row that is shorter than the header ends in empty cells"));
  }
  return absl::OkStatus();
}

absl::Status CsvTable::WidthError() const {
  const size_t size = row_.cells.size();
  std::string advice =
      header_.delimiter == ' '
          ? "between spaces, write a gap as NA, and a name that has spaces in quotes"
      : size < header().size() ? "the file may be cut short"
                               : "look for a stray delimiter";
  // A further number may be the decimals of the one before it, and further text part of a name.
  const auto is_plain = [](const std::string& name) { return !absl::StrContains(name, ','); };
  if (size > header().size() && !HasDigit(row_.cells[header().size()]) &&
      header().size() <= kLongestExcerpt && std::ranges::all_of(header(), is_plain)) {
    absl::StrAppend(&advice, ". If the last cells mean nothing, give --columns ",
                    ShellWord(absl::StrJoin(header(), ",") + ",..."));
  }
  return Error(
      absl::StrCat("the row has ", size, " cells and the header ", header().size(), "; ", advice));
}

const std::string& CsvTable::Text(int column) const {
  static const std::string kEmpty;
  return column < width() ? row_.cells[column] : kEmpty;
}

absl::StatusOr<std::optional<double>> CsvTable::OptionalNumber(int column) {
  absl::StatusOr<std::optional<double>> number = cell_reader_.PlainNumber(Text(column));
  return number.ok() ? number : CellError(column, number.status().message());
}

absl::StatusOr<std::optional<CellNumber>> CsvTable::OptionalReading(int column) {
  constexpr size_t kMostCellNotes = 8;
  const std::string& text = Text(column);
  CellKind kind = CellKind::kGap;
  absl::StatusOr<std::optional<CellNumber>> reading = cell_reader_.Reading(text, kind);
  if (!reading.ok()) return CellError(column, reading.status().message());
  if (kind == CellKind::kGap || kind == CellKind::kNumber || noted_.size() == kMostCellNotes ||
      !noted_.insert(kind == CellKind::kMarked ? text.substr(text.size() - 1) : text).second)
    return reading;
  const char* meaning = kind == CellKind::kError   ? "is a spreadsheet's error, and so no reading"
                        : kind == CellKind::kTrace ? "is a trace, and is read as 0"
                                                   : "is read without its mark";
  options().on_note(absl::StrCat(CellError(column, meaning).message(), ", as is any like it"));
  return reading;
}

absl::StatusOr<double> CsvTable::Number(int column) {
  absl::StatusOr<std::optional<double>> value = OptionalNumber(column);
  if (value.ok() && *value) return **value;
  return !value.ok() && KindOf(column) == CellKind::kNumber ? value.status()
                                                            : CellError(column, "must be a number");
}

absl::Status CsvTable::Error(absl::string_view cause) const {
  return absl::InvalidArgumentError(absl::StrCat(source().Where(row_.line), ": ", cause));
}

void CsvTable::Note(absl::string_view text) const {
  options().on_note(absl::StrCat(name(), ": ", text));
}

absl::Status CsvTable::CellError(int column, absl::string_view cause) const {
  return Error(
      absl::StrCat(Excerpt(Text(column)), " in column ", Excerpt(header()[column]), " ", cause));
}

}  // namespace stdgmrf
