#include "client/input/csv_table.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kMostLinesInRow = 100;
constexpr int kMostRowsUnderHeader = 4;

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

// Such as 1,234 or -12.345.
bool CouldGroupThousands(absl::string_view text, size_t mark) {
  const size_t sign = text[0] == '-' ? 1 : 0;
  return text.size() == mark + 4 && mark > sign && mark <= sign + 3 && text[sign] != '0';
}

}  // namespace

absl::StatusOr<CsvTable> CsvTable::Open(const std::string& path, const InputOptions& options,
                                        absl::FunctionRef<HeaderMatch(const Header&)> match,
                                        const char* expected) {
  ASSIGN_OR_RETURN(auto lines, LineReader::Open(path, options));
  ASSIGN_OR_RETURN(FoundHeader found, FindHeader(*lines, match, expected));
  CsvTable table(std::move(lines));
  table.path_ = path;
  table.next_lines_ = std::move(found.next);
  table.preamble_ = std::move(found.preamble);
  table.header_ = std::move(found.header);
  table.line_number_ = table.header_line_ = found.line.number;
  table.header_.Split(found.line.text, table.skipped_.emplace_back());
  if (table.header_.delimiter == '\t')
    RETURN_IF_ERROR(table.SkipRowsUnderHeader(IsRowOfWidths).status());
  return table;
}

absl::StatusOr<CsvTable> CsvTable::Reopen() const {
  ASSIGN_OR_RETURN(auto lines, lines_->Reopen(path_));
  CsvTable table(std::move(lines));
  for (bool more = true; more && table.lines_->line_number() < header_line_;) {
    ASSIGN_OR_RETURN(more, table.lines_->Next(table.line_.text));
  }
  table.path_ = path_;
  table.header_ = header_;
  table.line_number_ = table.header_line_ = header_line_;
  table.skipped_ = skipped_;
  return table;
}

absl::StatusOr<int> CsvTable::Named(const std::string& name, const char* flag) const {
  std::vector<int> found = header_.Matching(name);
  if (found.size() == 1) return found[0];
  if (!found.empty()) {
    return Error(absl::StrCat(
        flag, " ", Excerpt(name), " could be any of ", Headings(found),
        header()[found[0]] == header()[found[1]] ? "; rename one" : "; write it exactly"));
  }
  found.resize(header().size());
  std::iota(found.begin(), found.end(), 0);
  return Error(absl::StrCat("there is no column ", Excerpt(name), " for ", flag, "; there are ",
                            Headings(found)));
}

std::string CsvTable::Headings(const std::vector<int>& columns) const {
  constexpr size_t kMostListed = 25;
  std::string text;
  for (size_t i = 0; i < std::min(columns.size(), kMostListed); ++i)
    absl::StrAppend(&text, i > 0 ? ", " : "", Excerpt(header()[columns[i]]));
  return columns.size() > kMostListed ? text + " and more" : text;
}

absl::Status CsvTable::CheckDistinct(std::initializer_list<std::optional<int>> columns) const {
  for (const std::optional<int> column : columns) {
    if (column && std::ranges::count(header_.plain, header_.plain[*column]) > 1) {
      return Error(
          absl::StrCat("several columns are headed ", Excerpt(header()[*column]), "; keep one"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<int> CsvTable::SkipRowsUnderHeader(absl::FunctionRef<bool(const CsvTable&)> test) {
  int count = 0;
  for (; count < kMostRowsUnderHeader; ++count) {
    ASSIGN_OR_RETURN(const bool more, Next());
    if (!more) break;
    HeldRow row = {line_number_, cells_};
    cells_.resize(header().size());
    if (!test(*this)) {
      held_.push_front(std::move(row));
      break;
    }
    skipped_.push_back(std::move(row.cells));
  }
  line_number_ = header_line_;
  return count;
}

absl::StatusOr<bool> CsvTable::Next() {
  if (held_.empty()) return ReadRow();
  line_number_ = held_.front().line_number;
  cells_ = std::move(held_.front().cells);
  held_.pop_front();
  return true;
}

absl::Status CsvTable::LookAhead(absl::FunctionRef<bool(CsvTable&)> visit) {
  if (can_reopen()) {
    ASSIGN_OR_RETURN(CsvTable again, Reopen());
    for (;;) {
      ASSIGN_OR_RETURN(const bool more, again.Next());
      if (!more || (again.CheckWidth().ok() && !visit(again))) return absl::OkStatus();
    }
  }
  const HeldRow current = {line_number_, cells_};
  std::deque<HeldRow> seen;
  absl::StatusOr<bool> more;
  for (size_t bytes = 0; bytes < LineReader::kLongestLine && (more = Next()).value_or(false);) {
    seen.push_back({line_number_, cells_});
    for (const std::string& cell : cells_) bytes += sizeof(std::string) + cell.size();
    if (CheckWidth().ok() && !visit(*this)) break;
  }
  held_.insert(held_.begin(), std::make_move_iterator(seen.begin()),
               std::make_move_iterator(seen.end()));
  line_number_ = current.line_number;
  cells_ = current.cells;
  return more.status();
}

absl::StatusOr<bool> CsvTable::NextLine(NumberedLine& line) {
  if (next_lines_.empty()) {
    line.number = lines_->line_number() + 1;
    return lines_->Next(line.text);
  }
  line = std::move(next_lines_.front());
  next_lines_.pop_front();
  return true;
}

absl::StatusOr<bool> CsvTable::ReadRow() {
  for (;;) {
    ASSIGN_OR_RETURN(bool more, NextLine(line_));
    if (!more) return false;
    line_number_ = line_.number;
    std::string& text = line_.text;
    bool closed = header_.Split(text, cells_);
    // An id may start with # too, but then the row is as wide as the header.
    if (text.starts_with('#') && (cells_.size() != header().size() || text.starts_with("# ")))
      continue;
    for (NumberedLine continuation; !closed; closed = header_.Split(text, cells_)) {
      ASSIGN_OR_RETURN(more, NextLine(continuation));
      if (!more || continuation.number - line_number_ >= kMostLinesInRow) {
        return Error("a quote opens here and is not closed; close it, or remove it");
      }
      absl::StrAppend(&text, "\n", continuation.text);
    }
    while (cells_.size() > header().size() && cells_.back().empty()) cells_.pop_back();
    if (std::ranges::count(skipped_, cells_) == 0 &&
        !std::ranges::all_of(cells_, &std::string::empty))
      return true;
  }
}

absl::Status CsvTable::CheckWidth() const {
  size_t named = header().size();
  while (named > 0 && header()[named - 1].empty()) --named;
  if (cells_.size() >= named && cells_.size() <= header().size()) return absl::OkStatus();
  return Error(
      absl::StrCat("the row has ", cells_.size(), " cells and the header ", header().size(),
                   header_.delimiter == ' '
                       ? "; between spaces, write a gap as NA, and a name that has spaces in quotes"
                       : "; look for a stray or missing delimiter, or a file cut short"));
}

bool CsvTable::IsMissing(int column) const {
  static constexpr std::array kWords = {"",     "na", "n/a", "#n/a",    "nan",   "null",
                                        "none", "-",  "\\n", "no data", "nodata"};
  const std::string& text = cells_[column];
  const auto is = [&](absl::string_view word) { return absl::EqualsIgnoreCase(text, word); };
  const bool may_be_word = text.empty() || !absl::ascii_isdigit(text[0]);
  // NOAA's buoys write MM, whereas mm is a unit.
  return (may_be_word && (text == "MM" || std::ranges::any_of(kWords, is))) ||
         std::ranges::any_of(options().missing, is);
}

bool CsvTable::LooksNumeric(int column) const {
  double unused = 0;
  absl::string_view text = cells_[column];
  ConsumeInequality(text);
  return IsMissing(column) || absl::SimpleAtod(absl::StrReplaceAll(text, {{",", "."}}), &unused);
}

absl::Status CsvTable::NormaliseDecimalMark(int column, std::string& text) {
  const size_t position = text.find_first_of(".,");
  if (position == std::string::npos) return absl::OkStatus();
  const char mark = text[position];
  const char usual = header_.delimiter == ';' ? ',' : '.';
  if (text.find_first_of(".,", position + 1) != std::string::npos ||
      (decimal_mark_ != 0 && mark != decimal_mark_) ||
      (decimal_mark_ == 0 && mark == ',' && usual != ',' && CouldGroupThousands(text, position))) {
    return CellError(
        column,
        "may group thousands; write numbers without grouping, and with one kind of decimal mark");
  }
  decimal_mark_ = mark;
  text[position] = '.';
  return absl::OkStatus();
}

absl::StatusOr<std::optional<double>> CsvTable::OptionalNumber(int column) {
  if (IsMissing(column)) return std::nullopt;
  return ParseNumber(column, cells_[column]);
}

absl::StatusOr<std::optional<CellNumber>> CsvTable::OptionalReading(int column) {
  if (IsMissing(column)) return std::nullopt;
  absl::string_view text = cells_[column];
  const int side = ConsumeInequality(text);
  ASSIGN_OR_RETURN(const std::optional<double> value, ParseNumber(column, text));
  if (!value) return std::nullopt;
  return CellNumber{*value, side};
}

absl::StatusOr<std::optional<double>> CsvTable::ParseNumber(int column, absl::string_view cell) {
  absl::string_view unsigned_text = cell;
  const bool typographic_minus = absl::ConsumePrefix(&unsigned_text, "\xe2\x88\x92");
  if (!typographic_minus) absl::ConsumePrefix(&unsigned_text, "+");
  std::string text = absl::StrCat(typographic_minus ? "-" : "", unsigned_text);
  if (text.find_first_not_of("0123456789+-eE.,") == std::string::npos) {
    RETURN_IF_ERROR(NormaliseDecimalMark(column, text));
  }
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) {
    if (cell.size() != cells_[column].size()) {
      return CellError(
          column,
          "is a limit without a number; write the number, as in <0.5, since as a gap it "
          "would be filled too high or low");
    }
    return CellError(column,
                     "is not a number; name a code for no reading with --missing, or the readings' "
                     "column with --value-column");
  }
  for (const std::string& code : options().missing) {
    if (double number = 0; absl::SimpleAtod(code, &number) && number == value) return std::nullopt;
  }
  return value;
}

absl::StatusOr<double> CsvTable::Number(int column) {
  absl::StatusOr<std::optional<double>> value = OptionalNumber(column);
  if (value.ok() && *value) return **value;
  return !value.ok() && LooksNumeric(column) ? value.status()
                                             : CellError(column, "must be a number");
}

absl::Status CsvTable::Error(absl::string_view cause) const {
  return absl::InvalidArgumentError(absl::StrCat(lines_->Where(line_number_), ": ", cause));
}

void CsvTable::Note(absl::string_view text) const {
  options().on_note(absl::StrCat(name(), ": ", text));
}

absl::Status CsvTable::CellError(int column, absl::string_view cause) const {
  return Error(
      absl::StrCat(Excerpt(cells_[column]), " in column ", Excerpt(header()[column]), " ", cause));
}

}  // namespace stdgmrf
