#include "client/input/csv_table.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kMostLinesInRow = 100;

void Trim(std::string& cell) {
  constexpr absl::string_view kNoBreakSpace = "\xc2\xa0";
  absl::string_view rest = cell;
  do {
    rest = absl::StripAsciiWhitespace(rest);
  } while (absl::ConsumePrefix(&rest, kNoBreakSpace) || absl::ConsumeSuffix(&rest, kNoBreakSpace));
  if (rest.size() != cell.size()) cell = std::string(rest);
}

// RFC 4180. False if the text ends inside quotes.
bool SplitRow(const std::string& text, char delimiter, std::vector<std::string>& cells) {
  cells.assign(1, "");
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    std::string& cell = cells.back();
    if (quoted && c == '"' && text[i + 1] != '"') {
      quoted = false;
    } else if (quoted) {
      cell.push_back(c);
      if (c == '"') ++i;
    } else if (c == delimiter) {
      cells.emplace_back();
    } else if (c == '"' && cell.find_first_not_of(' ') == std::string::npos) {
      quoted = true;
    } else {
      cell.push_back(c);
    }
  }
  std::ranges::for_each(cells, Trim);
  return !quoted;
}

std::string PlainHeading(const std::string& heading) {
  std::string plain;
  // A unit may follow in brackets.
  for (const char c : heading.substr(0, heading.find_first_of("(["))) {
    if (absl::ascii_isalnum(c)) plain.push_back(absl::ascii_tolower(c));
  }
  return plain;
}

// Such as 1,234 or -12.345.
bool CouldGroupThousands(absl::string_view text, size_t mark) {
  const size_t sign = text[0] == '-' ? 1 : 0;
  return text.size() == mark + 4 && mark > sign && mark <= sign + 3 && text[sign] != '0';
}

}  // namespace

std::string IdText(const std::string& cell) {
  return cell.size() > 1 && cell[0] == '\'' && absl::StrContains("=+-@", cell[1]) ? cell.substr(1)
                                                                                  : cell;
}

std::string Excerpt(absl::string_view text) {
  constexpr size_t kLongest = 60;
  return absl::StrCat("\"", absl::Utf8SafeCEscape(text.substr(0, kLongest)),
                      text.size() > kLongest ? "...\"" : "\"");
}

absl::StatusOr<CsvTable> CsvTable::Open(const std::string& path, const InputOptions& options,
                                        absl::FunctionRef<bool(const CsvTable&)> is_header,
                                        const char* expected) {
  ASSIGN_OR_RETURN(auto lines, LineReader::Open(path, options));
  CsvTable table(std::move(lines));
  table.path_ = path;
  std::string first_line;
  for (std::string line; table.line_number_ < kMostLinesBeforeHeader;) {
    ASSIGN_OR_RETURN(const bool more, table.lines_->Next(line));
    if (!more) break;
    table.line_number_ = table.lines_->line_number();
    if (first_line.empty()) first_line = line;
    // A heading may contain another delimiter, so try the commonest first.
    std::array delimiters = {',', ';', '\t', '|'};
    std::ranges::stable_sort(delimiters, std::greater(),
                             [&](char c) { return std::ranges::count(line, c); });
    for (const char delimiter : delimiters) {
      if (delimiter != delimiters[0] && !absl::StrContains(line, delimiter)) break;
      table.delimiter_ = delimiter;
      if (!SplitRow(line, delimiter, table.header_)) continue;
      table.plain_header_.resize(table.header_.size());
      std::ranges::transform(table.header_, table.plain_header_.begin(), PlainHeading);
      if (is_header(table)) return table;
    }
    table.preamble_ += line.substr(0, 200);
  }
  return absl::InvalidArgumentError(absl::StrCat(
      table.name(), first_line.empty() ? " is empty" : " starts with " + Excerpt(first_line),
      "; it needs a header such as ", expected));
}

std::optional<int> CsvTable::Find(ColumnNames names) const {
  for (const char* name : names) {
    const auto found = std::ranges::find(plain_header_, name);
    if (found != plain_header_.end()) return static_cast<int>(found - plain_header_.begin());
  }
  return std::nullopt;
}

absl::StatusOr<int> CsvTable::Named(const std::string& name, const char* flag) const {
  std::vector<int> found;
  for (const bool exactly : {true, false}) {
    for (int column = 0; column < std::ssize(header_); ++column) {
      const std::string& plain = plain_header_[column];
      if (exactly ? header_[column] == name : !plain.empty() && plain == PlainHeading(name))
        found.push_back(column);
    }
    if (found.size() == 1) return found[0];
    if (!found.empty())
      return Error(absl::StrCat(flag, " ", Excerpt(name), " could be any of ", Headings(found),
                                "; write it exactly"));
  }
  found.resize(header_.size());
  std::iota(found.begin(), found.end(), 0);
  return Error(absl::StrCat("there is no column ", Excerpt(name), " for ", flag, "; there are ",
                            Headings(found)));
}

std::string CsvTable::Headings(const std::vector<int>& columns) const {
  constexpr size_t kMostListed = 25;
  std::string text;
  for (size_t i = 0; i < std::min(columns.size(), kMostListed); ++i)
    absl::StrAppend(&text, i > 0 ? ", " : "", Excerpt(header_[columns[i]]));
  return columns.size() > kMostListed ? text + " and more" : text;
}

absl::Status CsvTable::CheckDistinct(std::initializer_list<std::optional<int>> columns) const {
  for (const std::optional<int> column : columns) {
    if (column && std::ranges::count(plain_header_, plain_header_[*column]) > 1) {
      return Error(
          absl::StrCat("several columns are headed ", Excerpt(header_[*column]), "; keep one"));
    }
  }
  return absl::OkStatus();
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
    const auto same_header = [&](const CsvTable& table) { return table.header_ == header_; };
    ASSIGN_OR_RETURN(CsvTable again,
                     Open(path_, {.encoding = options().encoding, .missing = options().missing},
                          same_header, ""));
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

absl::StatusOr<bool> CsvTable::ReadRow() {
  for (;;) {
    ASSIGN_OR_RETURN(bool more, lines_->Next(line_));
    if (!more) return false;
    line_number_ = lines_->line_number();
    bool closed = SplitRow(line_, delimiter_, cells_);
    // An id may start with # too, but then the row is as wide as the header.
    if (line_.starts_with('#') && (cells_.size() != header_.size() || line_.starts_with("# ")))
      continue;
    for (std::string continuation; !closed; closed = SplitRow(line_, delimiter_, cells_)) {
      ASSIGN_OR_RETURN(more, lines_->Next(continuation));
      if (!more || lines_->line_number() - line_number_ >= kMostLinesInRow) {
        return Error("a quote opens here and is not closed; close it, or remove it");
      }
      absl::StrAppend(&line_, "\n", continuation);
    }
    while (cells_.size() > header_.size() && cells_.back().empty()) cells_.pop_back();
    // Files that were joined repeat their header.
    if (cells_ != header_ && !std::ranges::all_of(cells_, &std::string::empty)) return true;
  }
}

absl::Status CsvTable::CheckWidth() const {
  size_t named = header_.size();
  while (named > 0 && header_[named - 1].empty()) --named;
  if (cells_.size() >= named && cells_.size() <= header_.size()) return absl::OkStatus();
  return Error(absl::StrCat("the row has ", cells_.size(), " cells and the header ", header_.size(),
                            "; look for a stray or missing delimiter, or a file cut short"));
}

bool CsvTable::MeansMissing(const std::string& text) const {
  static constexpr std::array kWords = {"",     "na", "n/a", "#n/a",    "nan",   "null",
                                        "none", "-",  "\\n", "no data", "nodata"};
  const auto is = [&](absl::string_view word) { return absl::EqualsIgnoreCase(text, word); };
  return std::ranges::any_of(kWords, is) || std::ranges::any_of(options().missing, is);
}

bool CsvTable::LooksNumeric(int column) const {
  double unused = 0;
  return MeansMissing(cells_[column]) ||
         absl::SimpleAtod(absl::StrReplaceAll(cells_[column], {{",", "."}}), &unused);
}

absl::Status CsvTable::NormaliseDecimalMark(int column, std::string& text) {
  const size_t position = text.find_first_of(".,");
  if (position == std::string::npos) return absl::OkStatus();
  const char mark = text[position];
  const char usual = delimiter_ == ';' ? ',' : '.';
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
  if (MeansMissing(cells_[column])) return std::nullopt;
  absl::string_view unsigned_text = cells_[column];
  const bool typographic_minus = absl::ConsumePrefix(&unsigned_text, "\xe2\x88\x92");
  if (!typographic_minus) absl::ConsumePrefix(&unsigned_text, "+");
  std::string text = absl::StrCat(typographic_minus ? "-" : "", unsigned_text);
  if (text.find_first_not_of("0123456789+-eE.,") == std::string::npos) {
    RETURN_IF_ERROR(NormaliseDecimalMark(column, text));
  }
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) {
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
  return absl::InvalidArgumentError(absl::StrCat(name(), ":", line_number_, ": ", cause));
}

absl::Status CsvTable::CellError(int column, absl::string_view cause) const {
  return Error(
      absl::StrCat(Excerpt(cells_[column]), " in column ", Excerpt(header_[column]), " ", cause));
}

}  // namespace stdgmrf
