#include "client/input/table/row_reader.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kMostLinesInRow = 100;
constexpr size_t kMostLinesAside = 200;

// An id may start with # too, but then the row is as wide as the header.
bool IsComment(const std::string& text, const Cells& cells, const Header& header) {
  return text.starts_with('#') &&
         (cells.size() != header.headings.size() || text.starts_with("# "));
}

bool HasTime(const Cells& cells, int column) {
  if (column >= std::ssize(cells) || !HasDigit(cells[column])) return false;
  // Alone on its line, "Exported on 5 March" is prose.
  return FilledWidth(cells) > 1 || cells[column].find_first_of("0123456789") == 0;
}

// A line with a number may be a row whose time is spoilt, unless it says that it sums them up.
bool CouldBeFooter(const Cells& cells) {
  constexpr std::array kSummaries = {"total", "totals", "sum",     "mean",    "average", "avg",
                                     "min",   "max",    "minimum", "maximum", "count",   "median"};
  return std::ranges::none_of(cells, IsNumber) || IsAmong(PlainHeading(cells[0]), kSummaries);
}

}  // namespace

absl::Status RowReader::Error(int64_t line, absl::string_view cause) const {
  return absl::InvalidArgumentError(absl::StrCat(lines_.source().Where(line), ": ", cause));
}

absl::StatusOr<bool> RowReader::Reach(size_t index) {
  while (unread_.size() <= index) {
    std::string text;
    ASSIGN_OR_RETURN(const bool more, lines_.Next(text));
    if (!more) return false;
    unread_.push_back({lines_.line_number(), std::move(text)});
  }
  return true;
}

absl::StatusOr<bool> RowReader::ReadCells(const Header& header, TableRow& row) {
  ASSIGN_OR_RETURN(bool more, Reach(0));
  if (!more) return false;
  row.line = unread_[0].number;
  text_ = std::move(unread_[0].text);
  unread_.pop_front();
  bool closed = header.Split(text_, row.cells);
  if (IsComment(text_, row.cells, header)) return row.cells.clear(), true;
  for (; !closed; closed = header.Split(text_, row.cells)) {
    ASSIGN_OR_RETURN(more, Reach(0));
    if (!more || unread_[0].number - row.line >= kMostLinesInRow ||
        text_.size() > LineReader::kLongestLine)
      return Error(row.line, "a quote opens here and is not closed; close it, or remove it");
    absl::StrAppend(&text_, "\n", unread_[0].text);
    unread_.pop_front();
  }
  row.cells.resize(
      std::min(row.cells.size(), std::max(header.headings.size(), FilledWidth(row.cells))));
  return true;
}

absl::Status RowReader::FollowHeader(const TableFrame& frame, const TableRow& header) {
  const Cells& first = frame.header.headings;
  places_.clear();
  const size_t width = FilledWidth(header.cells);
  if (width == FilledWidth(first) &&
      std::equal(first.begin(), first.begin() + static_cast<int64_t>(width), header.cells.begin()))
    return absl::OkStatus();
  std::map<std::string, int> unused;
  for (int column = 0; column < std::ssize(first); ++column) {
    if (!unused.emplace(first[column], column).second) unused[first[column]] = -1;
  }
  for (size_t i = 0; i < width; ++i) {
    const auto place = unused.extract(header.cells[i]);
    if (!place || place.mapped() < 0) {
      return Error(header.line,
                   absl::StrCat("a table with other columns starts here, such as ",
                                Excerpt(header.cells[i]), "; --lines chooses one, as in --lines ",
                                header.line, ", or --lines ,", judged_line_));
    }
    places_.push_back(place.mapped());
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> RowReader::PassOverAside(const TableFrame& frame, const TableRow& row) {
  const std::string& time_heading = frame.header.headings[*frame.time_column];
  const int time_column =
      places_.empty()
          ? *frame.time_column
          : static_cast<int>(std::ranges::find(places_, *frame.time_column) - places_.begin());
  TableRow line = row;
  std::string text = text_;
  std::string other_title;
  bool footer = has_rows_;
  for (size_t passed = 0;; ++passed) {
    const bool counts = FilledWidth(line.cells) > 0 && !IsComment(text, line.cells, frame.header);
    const bool header = has_rows_ && !time_heading.empty() && !frame.title.contains(text) &&
                        std::ranges::count(line.cells, time_heading) > 0 &&
                        FilledWidth(line.cells) > 1 && !HasTime(line.cells, time_column);
    if (header) {
      judged_line_ = row.line - 1;
      RETURN_IF_ERROR(FollowHeader(frame, line));
      unread_.erase(unread_.begin(), unread_.begin() + static_cast<int64_t>(passed));
      if (other_title.empty() || std::exchange(noted_title_, true)) return true;
      on_note_(absl::StrCat(lines_.source().Where(row.line), ": a joined export is read as of the ",
                            "same sensors, though its title says ", Excerpt(other_title),
                            "; --lines chooses one"));
      return true;
    }
    if (counts && !frame.title.contains(text)) {
      if (HasTime(line.cells, time_column) || passed >= kMostLinesAside) break;
      if (other_title.empty()) other_title = text;
      footer = footer && CouldBeFooter(line.cells);
    }
    ASSIGN_OR_RETURN(const bool more, Reach(passed));
    if (!more && !footer) break;
    if (!more) {
      unread_.clear();
      on_note_(absl::StrCat(lines_.source().Where(row.line), ": passing over a footer, ",
                            Excerpt(text_)));
      return true;
    }
    line.line = unread_[passed].number;
    text = unread_[passed].text;
    frame.header.Split(text, line.cells);
  }
  judged_line_ = line.line;
  return false;
}

void RowReader::FillDown(const TableFrame& frame, Cells& cells) const {
  // A line without digits is no row, and must not get a time.
  if (frame.filled_down.empty() || std::ranges::none_of(cells, HasDigit)) return;
  for (const size_t column : frame.filled_down) {
    if (column < std::min(cells.size(), above_.size()) && cells[column].empty())
      cells[column] = above_[column];
  }
}

absl::StatusOr<bool> RowReader::Next(const TableFrame& frame, TableRow& row) {
  for (;;) {
    ASSIGN_OR_RETURN(const bool more, ReadCells(frame.header, row));
    if (!more) return false;
    if (FilledWidth(row.cells) == 0) continue;
    if (row.cells == frame.header.headings) places_.clear();
    if (std::ranges::count(frame.header_rows, row.cells) > 0) continue;
    TableRow placed;
    if (!places_.empty() && FilledWidth(row.cells) <= places_.size()) {
      placed = {row.line, Cells(frame.header.headings.size())};
      for (size_t i = 0; i < std::min(row.cells.size(), places_.size()); ++i)
        placed.cells[places_[i]] = row.cells[i];
    } else if (!places_.empty()) {
      // Too wide for its own header, and so it must be for the first.
      placed = {row.line, Cells(frame.header.headings.size() + 1, row.cells.back())};
    }
    Cells& cells = places_.empty() ? row.cells : placed.cells;
    FillDown(frame, cells);
    const bool timed = frame.time_column && HasTime(cells, *frame.time_column);
    if (frame.time_column && has_rows_ && frame.title.contains(text_)) continue;
    if (frame.time_column && !timed && row.line > judged_line_) {
      ASSIGN_OR_RETURN(const bool passed, PassOverAside(frame, row));
      if (passed) continue;
    }
    has_rows_ = has_rows_ || timed;
    if (!places_.empty()) row = std::move(placed);
    if (!frame.filled_down.empty()) above_ = row.cells;
    return true;
  }
}

}  // namespace stdgmrf
