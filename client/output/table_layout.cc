#include "client/output/table_layout.h"

#include <sys/ioctl.h>
#include <unistd.h>
#include <utf8proc.h>

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace stdgmrf {
namespace {

constexpr int kGap = 2;

// Removes the first character, and gives how many columns of a terminal it takes.
int ConsumeCharacter(absl::string_view& text) {
  utf8proc_int32_t code = 0;
  const utf8proc_ssize_t bytes = utf8proc_iterate(
      reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &code);
  text.remove_prefix(std::max<utf8proc_ssize_t>(bytes, 1));
  return bytes > 0 ? utf8proc_charwidth(code) : 1;
}

int WidthOf(absl::string_view text) {
  int width = 0;
  while (!text.empty()) width += ConsumeCharacter(text);
  return width;
}

}  // namespace

int OutputWidth() {
  constexpr int kNarrowest = 40;
  winsize window = {};
  const bool terminal = ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
  return terminal ? std::max<int>(window.ws_col, kNarrowest) : 80;
}

std::string Wrapped(const std::string& line, int width, int indent) {
  std::string lines;
  absl::string_view rest = absl::StripTrailingAsciiWhitespace(line);
  for (int room = width; WidthOf(rest) > room; room = width - indent) {
    absl::string_view beyond = rest;
    size_t end = 0;
    for (int used = 0; (used += ConsumeCharacter(beyond)) <= room;)
      end = rest.size() - beyond.size();
    if (const size_t space = rest.rfind(' ', end);
        space != absl::string_view::npos && std::cmp_greater(space, indent))
      end = space;
    absl::StrAppend(&lines, absl::StripTrailingAsciiWhitespace(rest.substr(0, end)), "\n",
                    std::string(indent, ' '));
    rest = absl::StripLeadingAsciiWhitespace(rest.substr(end));
  }
  return absl::StrCat(lines, rest, "\n");
}

TableLayout::TableLayout(std::vector<OutputColumn> columns, int width)
    : columns_(std::move(columns)), width_(width), filled_(columns_.size()) {
  for (const OutputColumn& column : columns_) widths_.push_back(WidthOf(column.name));
}

std::vector<TableLayout::Place> TableLayout::Arrange() const {
  // A table without rows still shows what it would have.
  const bool any = std::ranges::max(filled_) > 0;
  std::vector<Place> places;
  int width = -kGap;
  for (size_t i = 0; i < columns_.size(); ++i) {
    places.push_back(filled_[i] > 0 || !any ? Place::kShown : Place::kEmpty);
    if (places[i] == Place::kShown) width += widths_[i] + kGap;
  }
  // From the last column back, and never the first.
  std::vector<size_t> order(columns_.size() - 1);
  std::iota(order.rbegin(), order.rend(), 1);
  std::ranges::stable_sort(order, {}, [&](size_t i) {
    // A column that takes half the width would push all the others out.
    return std::tuple(2 * widths_[i] <= width_, !columns_[i].spare, filled_[i]);
  });
  for (const size_t i : order) {
    if (width <= width_ || places[i] != Place::kShown) continue;
    places[i] = columns_[i].spare && any ? Place::kLeftOut : Place::kBelow;
    width -= widths_[i] + kGap;
  }
  return places;
}

std::string TableLayout::LinesOf(const OutputRow& cells, bool is_header) const {
  std::string line;
  std::vector<std::string> below;
  for (size_t i = 0; i < cells.size(); ++i) {
    if (places_[i] == Place::kBelow && !is_header && !cells[i].empty())
      below.push_back(absl::StrCat(columns_[i].name, ": ", cells[i]));
    if (places_[i] != Place::kShown) continue;
    const std::string padding(widths_[i] - WidthOf(cells[i]), ' ');
    absl::StrAppend(&line, columns_[i].numeric ? padding + cells[i] : cells[i] + padding, "  ");
  }
  if (below.empty()) return Wrapped(line, width_, kGap);
  return Wrapped(line, width_, kGap) + Wrapped("  " + absl::StrJoin(below, ", "), width_, kGap);
}

std::string TableLayout::Format(const std::vector<OutputRow>& rows) {
  for (const OutputRow& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      widths_[i] = std::max(widths_[i], WidthOf(row[i]));
      filled_[i] += row[i].empty() ? 0 : 1;
    }
  }
  std::string text;
  if (std::vector<Place> places = Arrange(); places != places_) {
    places_ = std::move(places);
    OutputRow names;
    for (const OutputColumn& column : columns_) names.push_back(column.name);
    text = LinesOf(names, /*is_header=*/true);
  }
  for (const OutputRow& row : rows) text += LinesOf(row, /*is_header=*/false);
  return text;
}

std::vector<std::string> TableLayout::LeftOut() const {
  std::vector<std::string> names;
  for (size_t i = 0; i < places_.size(); ++i) {
    if (places_[i] == Place::kLeftOut) names.push_back(columns_[i].name);
  }
  return names;
}

}  // namespace stdgmrf
