#include "client/input/table/header_search.h"

#include <algorithm>
#include <map>
#include <span>
#include <tuple>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

bool IsBlankOrComment(const std::string& line) {
  return line.find_first_not_of(" \t,;") == std::string::npos || line.starts_with('#');
}

// What the rows of one table have in common.
struct RowShape {
  auto Parts() const { return std::tuple(stamped, -key, delimiter); }
  bool operator<(const RowShape& other) const { return Parts() < other.Parts(); }
  bool operator==(const RowShape&) const = default;

  char delimiter;
  int key;
  bool stamped;  // Whether the key is a whole date, and not only has digits.
};

class HeaderSearch {
 public:
  HeaderSearch(LineReader& lines, const InputOptions& options, const TableKind& kind)
      : lines_(lines), options_(options), kind_(kind) {}

  absl::StatusOr<FoundHeader> Run() {
    Cells names = options_.columns;
    open_ended_ = !names.empty() && names.back() == "...";
    if (open_ended_) names.pop_back();
    std::ranges::replace(names, std::string("-"), std::string());
    const Header named(',', names);
    const HeaderMatch taken = names.empty()       ? HeaderMatch::kNo
                              : kind_.takes_names ? kind_.takes_names(named)
                                                  : kind_.match(named);
    if (taken == HeaderMatch::kYes) return ByNames(named);
    ASSIGN_OR_RETURN(std::optional<FoundHeader> found, ByHeadings());
    if (found) return *std::move(found);
    if (taken == HeaderMatch::kWeak) return ByNames(named);
    return kind_.is_time ? ByRows() : NoHeader();
  }

 private:
  struct Verdict {
    Header header;
    HeaderMatch match = HeaderMatch::kNo;
  };

  // Reads up to that line. False if the file ends before it, or a search of `most` lines does.
  absl::StatusOr<bool> Reach(size_t index, int most) {
    while (read_.size() <= index) {
      if (std::ssize(read_) - comments_ >= most || comments_ > kMostCommentsBeforeHeader ||
          bytes_ > LineReader::kLongestLine)
        return false;
      std::string text;
      ASSIGN_OR_RETURN(const bool more, lines_.Next(text));
      if (!more) return false;
      comments_ += text.starts_with('#') ? 1 : 0;
      bytes_ += text.size();
      read_.push_back({lines_.line_number(), std::move(text)});
    }
    return true;
  }

  // The likeliest first. A heading may hold another sign, and a row's numbers may all have commas.
  std::string DelimitersIn(const std::string& line, bool of_row) const {
    if (lines_.source().is_converted()) return ",";
    if (options_.delimiter != 0) return {options_.delimiter};
    std::string all = of_row ? "\t;|," : ",;\t|";
    if (!of_row) {
      std::ranges::stable_sort(all, std::greater(),
                               [&](char c) { return std::ranges::count(line, c); });
    }
    std::erase_if(all, [&](char c) { return !absl::StrContains(line, c); });
    if (all.empty()) all = ",";
    const bool spaced = of_row || line.find_first_of(",;|") == std::string::npos;
    return spaced && absl::StrContains(line, ' ') ? all + ' ' : all;
  }

  std::optional<Header> HeaderIn(size_t index, char delimiter) const {
    const std::string& text = read_[index].text;
    // A first column may be headed # itself.
    const bool strip = text.starts_with('#') && (delimiter == ' ' || text[1] != delimiter);
    Cells cells;
    if (!SplitRow(strip ? text.substr(1) : text, delimiter, cells)) return std::nullopt;
    return Header(delimiter, std::move(cells));
  }

  // The rows start at `first`.
  FoundHeader Found(const Header& header, size_t first, std::string evidence, bool from_flag) {
    FoundHeader found = {Header(header.delimiter, header.headings, options_.ignored_columns),
                         std::nullopt, std::move(evidence), from_flag};
    if (kind_.key) found.key = kind_.key(found.header);
    const auto rows = read_.begin() + static_cast<int64_t>(first);
    found.title.assign(read_.begin(), from_flag ? rows : rows - 1);
    found.line = first > 0 ? rows[-1] : NumberedLine{read_[0].number - 1};
    found.next.assign(rows, read_.end());
    return found;
  }

  bool IsRowUnder(const Header& header, const std::string& line, bool exactly) const {
    Cells cells;
    header.Split(line, cells);
    const size_t width = header.headings.size();
    const bool fits = cells.size() >= width && (open_ended_ || FilledWidth(cells) <= width);
    if ((exactly && !fits) || cells.size() < std::min<size_t>(width, 2) || cells == header.headings)
      return false;
    const std::optional<int> key = kind_.key ? kind_.key(header) : std::nullopt;
    if (!key) return kind_.is_time ? ShapeOf(line).has_value() && fits : fits;
    if (*key >= std::ssize(cells) || !HasDigit(cells[*key])) return false;
    if (!kind_.is_time) return IsNumber(cells[*key]);
    // A time that cannot be read is a fault to report, and no title.
    return kind_.is_time(cells[*key]) || (fits && std::ranges::any_of(cells, IsNumber));
  }

  absl::StatusOr<FoundHeader> ByNames(Header header) {
    for (size_t index = 0;; ++index) {
      ASSIGN_OR_RETURN(const bool more, Reach(index, kMostLinesSearched));
      if (!more) break;
      const std::string& text = read_[index].text;
      if (IsBlankOrComment(text)) continue;
      for (const bool exactly : {true, false}) {
        for (const char delimiter : DelimitersIn(text, /*of_row=*/true)) {
          header.delimiter = delimiter;
          if (IsRowUnder(header, text, exactly)) return Found(header, index, "--columns", true);
        }
      }
    }
    return absl::InvalidArgumentError(absl::StrCat(
        lines_.source().name(), " has no row with the ", header.headings.size(),
        " columns that --columns names; name each in turn, with - for one to leave out, and ... "
        "for all further ones. --delimiter names what parts them"));
  }

  Verdict Judge(size_t index) const {
    const std::string& text = read_[index].text;
    for (const char delimiter : DelimitersIn(text, /*of_row=*/false)) {
      std::optional<Header> header = HeaderIn(index, delimiter);
      const HeaderMatch match = header ? kind_.match(*header) : HeaderMatch::kNo;
      const bool doubtful = text.starts_with('#') || delimiter == ' ';
      if (match != HeaderMatch::kNo)
        return {*std::move(header), doubtful ? HeaderMatch::kWeak : match};
    }
    return {};
  }

  absl::StatusOr<bool> IsBorneOut(size_t index, const Header& header) {
    constexpr int kRowsToJudgeBy = 2;
    const bool commented = read_[index].text.starts_with('#');
    const size_t named = std::max<size_t>(FilledWidth(header.headings), 1);
    int rows = 0;
    bool fits = false;
    for (Cells cells; rows < kRowsToJudgeBy;) {
      ASSIGN_OR_RETURN(const bool more, Reach(++index, kMostLinesBeforeHeadings));
      if (!more) break;
      const std::string& text = read_[index].text;
      if (text.empty() || text.starts_with('#')) continue;
      const HeaderMatch rival = Judge(index).match;
      if (rival == HeaderMatch::kYes ||
          (rival == HeaderMatch::kWeak && (commented || header.delimiter == ' ')))
        return false;
      header.Split(text, cells);
      const bool as_wide = cells.size() >= named && FilledWidth(cells) <= named;
      fits = fits || as_wide;
      rows += HasDigit(text) && as_wide ? 1 : 0;
    }
    return fits;
  }

  // Of a table with times. A title's line, such as "Date,today", has no row under it, or a wider
  // header first. Under a doubtful header only units may precede the first row.
  absl::StatusOr<bool> HeadsRows(size_t index, const Verdict& verdict) {
    const Header& header = verdict.header;
    const std::optional<int> key = kind_.key(header);
    for (Cells cells;;) {
      ASSIGN_OR_RETURN(const bool more, Reach(++index, kMostLinesSearched));
      if (!more) return false;
      const std::string& text = read_[index].text;
      if (IsBlankOrComment(text)) continue;
      header.Split(text, cells);
      const bool row = IsRowUnder(header, text, /*exactly=*/false);
      if (verdict.match == HeaderMatch::kWeak && (row || std::ranges::any_of(cells, IsNumber)))
        return row && (!key || IsDigits(cells[*key]) || kind_.is_time(cells[*key]));
      if (row) return true;
      const Verdict rival = Judge(index);
      if (rival.match == HeaderMatch::kYes &&
          FilledWidth(rival.header.headings) > header.headings.size())
        return false;
    }
  }

  absl::StatusOr<std::optional<FoundHeader>> ByHeadings() {
    for (size_t index = 0;; ++index) {
      ASSIGN_OR_RETURN(const bool more, Reach(index, kMostLinesBeforeHeadings));
      if (!more || static_cast<int64_t>(index) - comments_ >= kMostLinesBeforeHeadings)
        return std::nullopt;
      const Verdict verdict = Judge(index);
      bool accepted = verdict.match == HeaderMatch::kYes;
      if (verdict.match == HeaderMatch::kWeak) {
        ASSIGN_OR_RETURN(accepted, IsBorneOut(index, verdict.header));
      }
      if (!accepted) continue;
      if (kind_.is_time) {
        ASSIGN_OR_RETURN(accepted, HeadsRows(index, verdict));
      }
      if (accepted) return Found(verdict.header, index + 1, "its headings", false);
      if (!rowless_) rowless_ = index;
    }
  }

  std::optional<RowShape> ShapeOf(const std::string& line) const {
    constexpr size_t kCellsToJudgeBy = 32;
    Cells cells;
    for (const char delimiter : DelimitersIn(line, /*of_row=*/true)) {
      SplitRow(line, delimiter, cells);
      if (cells.size() < 2) continue;
      cells.resize(std::min(cells.size(), kCellsToJudgeBy));
      const auto stamp = std::ranges::find_if(
          cells, [&](const std::string& cell) { return !IsNumber(cell) && kind_.is_time(cell); });
      const auto key = stamp != cells.end() ? stamp : std::ranges::find_if(cells, HasDigit);
      if (stamp != cells.end() ||
          (std::ranges::any_of(cells, IsNumber) && std::ranges::count_if(cells, HasDigit) > 1))
        return RowShape{delimiter, static_cast<int>(key - cells.begin()), stamp != cells.end()};
    }
    return std::nullopt;
  }

  // Of the few lines above the rows, one with known headings, or else the fullest. The topmost wins
  // a tie, since units follow names, but not among two columns, where a title's lines are as full.
  std::optional<size_t> HeaderAbove(std::span<const size_t> lines, const std::string& row,
                                    char delimiter) const {
    constexpr size_t kMostHeaderLines = 5;
    std::optional<size_t> best;
    size_t most = 0;
    for (const size_t index : lines.last(std::min(lines.size(), kMostHeaderLines))) {
      const std::optional<Header> header = HeaderIn(index, delimiter);
      Cells cells;
      if (!header || !header->Split(row, cells)) continue;
      const auto is_date = [&](const std::string& cell) {
        return !IsNumber(cell) && kind_.is_time(cell);
      };
      // One date is a title's, whereas several may head columns.
      if (std::ranges::count_if(header->headings, is_date) == 1) {
        best.reset();
        most = 0;
        continue;
      }
      const size_t width = header->headings.size();
      const size_t filled = width - std::ranges::count(header->headings, "");
      const bool fits = delimiter == ' ' ? cells.size() == width : FilledWidth(cells) <= width;
      if (!fits || 2 * filled < FilledWidth(cells)) continue;
      if (kind_.match(*header) != HeaderMatch::kNo && !header->headings[0].empty()) return index;
      if (filled < most + (width > 2 ? 1 : 0)) continue;
      best = index;
      most = filled;
    }
    return best;
  }

  absl::StatusOr<FoundHeader> ByRows() {
    constexpr int kRowsInARun = 3;
    for (bool more = true; more;) {
      ASSIGN_OR_RETURN(more, Reach(read_.size(), kMostLinesSearched));
    }
    std::vector<size_t> lines;  // Those that are not blank.
    std::vector<std::optional<RowShape>> shapes;
    std::map<RowShape, int> counts;
    for (size_t index = 0; index < read_.size(); ++index) {
      const std::string& text = read_[index].text;
      if (IsBlankOrComment(text) && !text.starts_with('#')) continue;
      lines.push_back(index);
      if (shapes.emplace_back(text.starts_with('#') ? std::nullopt : ShapeOf(text)))
        ++counts[*shapes.back()];
    }
    if (counts.empty() && rowless_)
      return Found(Judge(*rowless_).header, *rowless_ + 1, "its headings", false);
    if (counts.empty()) return NoHeader();
    const auto usual = std::ranges::max_element(
        counts, {}, [](const auto& entry) { return std::pair(entry.second, entry.first.Parts()); });
    const RowShape shape = usual->first;
    auto run =
        std::search_n(shapes.begin(), shapes.end(), std::min(usual->second, kRowsInARun), shape);
    if (run == shapes.end()) run = std::find(shapes.begin(), shapes.end(), shape);
    size_t first = run - shapes.begin();
    const std::string& row = read_[lines[first]].text;
    Cells cells;
    SplitRow(row, shape.delimiter, cells);
    // Earlier rows may have gaps, or times that cannot be read.
    for (Cells above; first > 0; --first) {
      SplitRow(read_[lines[first - 1]].text, shape.delimiter, above);
      if (above.size() != cells.size() || !HasDigit(above[shape.key]) ||
          std::ranges::none_of(above, IsNumber))
        break;
    }
    const std::optional<size_t> index =
        HeaderAbove(std::span(lines).first(first), row, shape.delimiter);
    if (!index) {
      return absl::InvalidArgumentError(absl::StrCat(
          lines_.source().Where(read_[lines[first]].number), ": ", kind_.advice_for(cells)));
    }
    FoundHeader found = Found(*HeaderIn(*index, shape.delimiter), *index + 1,
                              "it stands above the first rows", false);
    found.key = shape.key;
    return found;
  }

  absl::Status NoHeader() const {
    const auto first =
        std::ranges::find_if(read_, [](const NumberedLine& line) { return !line.text.empty(); });
    const std::string& name = lines_.source().name();
    if (first == read_.end()) return absl::InvalidArgumentError(name + " is empty");
    return absl::InvalidArgumentError(absl::StrCat(
        name, " starts with ", Excerpt(first->text), "; ",
        absl::StrContains(first->text, '\0')
            ? "if it is text, name its encoding, such as --encoding UTF-16LE"
            : absl::StrCat("it needs a header such as ", kind_.expected,
                           ". --columns names the columns in its place, and --delimiter what "
                           "parts them")));
  }

  LineReader& lines_;
  const InputOptions& options_;
  const TableKind& kind_;
  std::vector<NumberedLine> read_;
  int comments_ = 0;
  size_t bytes_ = 0;
  bool open_ended_ = false;
  std::optional<size_t> rowless_;  // The first line with the headings, but no row under it.
};

}  // namespace

absl::StatusOr<FoundHeader> FindHeader(LineReader& lines, const InputOptions& options,
                                       const TableKind& kind) {
  return HeaderSearch(lines, options, kind).Run();
}

}  // namespace stdgmrf
