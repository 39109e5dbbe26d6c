#include "client/input/table_header.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/cell_text.h"

namespace stdgmrf {
namespace {

// The commonest first, since a heading may contain another.
std::vector<char> DelimitersIn(const std::string& line) {
  std::vector<char> all = {',', ';', '\t', '|'};
  std::ranges::stable_sort(all, std::greater(),
                           [&](char c) { return std::ranges::count(line, c); });
  all.erase(std::remove_if(all.begin() + 1, all.end(),
                           [&](char c) { return !absl::StrContains(line, c); }),
            all.end());
  if (absl::StrContains(line, ' ') && line.find_first_of(",;|") == std::string::npos)
    all.push_back(' ');
  return all;
}

class HeaderSearch {
 public:
  HeaderSearch(LineReader& lines, absl::FunctionRef<HeaderMatch(const Header&)> match)
      : lines_(lines), match_(match) {}

  absl::StatusOr<FoundHeader> Run(const char* expected) {
    FoundHeader found;
    std::string first;
    for (size_t index = 0;; ++index) {
      ASSIGN_OR_RETURN(const bool more, Reach(index));
      if (!more) break;
      const auto [header, match] = Judge(index);
      bool accepted = match == HeaderMatch::kYes;
      if (match == HeaderMatch::kWeak) {
        ASSIGN_OR_RETURN(accepted, IsBorneOut(index, header));
      }
      if (accepted) {
        found.header = header;
        found.line = read_[index];
        found.next.assign(read_.begin() + static_cast<int64_t>(index) + 1, read_.end());
        return found;
      }
      if (first.empty()) first = read_[index].text;
      found.preamble += read_[index].text.substr(0, 200);
    }
    return absl::InvalidArgumentError(
        absl::StrCat(lines_.name(), first.empty() ? " is empty" : " starts with " + Excerpt(first),
                     "; it needs a header such as ", expected));
  }

 private:
  struct Verdict {
    Header header;
    HeaderMatch match = HeaderMatch::kNo;
  };

  // Reads up to that line. False if the file or the search ends before it.
  absl::StatusOr<bool> Reach(size_t index) {
    while (read_.size() <= index) {
      if (std::ssize(read_) - comments_ >= kMostLinesBeforeHeader ||
          comments_ > kMostCommentsBeforeHeader || bytes_ > LineReader::kLongestLine)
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

  Verdict Judge(size_t index) const {
    const std::string& text = read_[index].text;
    const bool commented = text.starts_with('#');
    for (const char delimiter : DelimitersIn(text)) {
      Header header = {delimiter};
      // A first column may be headed # itself.
      const bool strip = commented && (delimiter == ' ' || text[1] != delimiter);
      if (!SplitRow(strip ? text.substr(1) : text, delimiter, header.headings)) continue;
      for (const std::string& heading : header.headings)
        header.plain.push_back(PlainHeading(heading));
      const HeaderMatch match = match_(header);
      if (match != HeaderMatch::kNo)
        return {std::move(header), commented || delimiter == ' ' ? HeaderMatch::kWeak : match};
    }
    return {};
  }

  absl::StatusOr<bool> IsBorneOut(size_t index, const Header& header) {
    constexpr int kRowsToJudgeBy = 2;
    const bool commented = read_[index].text.starts_with('#');
    size_t named = header.headings.size();
    while (named > 1 && header.headings[named - 1].empty()) --named;
    int rows = 0;
    bool fits = false;
    for (std::vector<std::string> cells; rows < kRowsToJudgeBy;) {
      ASSIGN_OR_RETURN(const bool more, Reach(++index));
      if (!more) break;
      const std::string& text = read_[index].text;
      if (text.empty() || text.starts_with('#')) continue;
      const HeaderMatch rival = Judge(index).match;
      if (rival == HeaderMatch::kYes ||
          (rival == HeaderMatch::kWeak && (commented || header.delimiter == ' ')))
        return false;
      header.Split(text, cells);
      while (cells.size() > named && cells.back().empty()) cells.pop_back();
      fits = fits || cells.size() == named;
      rows += HasDigit(text) && cells.size() == named ? 1 : 0;
    }
    return fits;
  }

  LineReader& lines_;
  absl::FunctionRef<HeaderMatch(const Header&)> match_;
  std::vector<NumberedLine> read_;
  int comments_ = 0;
  size_t bytes_ = 0;
};

}  // namespace

std::optional<int> Header::Find(ColumnNames names) const {
  for (const char* name : names) {
    const auto found = std::ranges::find(plain, name);
    if (found != plain.end()) return static_cast<int>(found - plain.begin());
  }
  return std::nullopt;
}

std::vector<int> Header::Matching(const std::string& name) const {
  const std::string whole = Alphanumeric(name);
  const std::string wanted = PlainHeading(name);
  const auto where = [&](const auto& test) {
    std::vector<int> found;
    for (int column = 0; column < std::ssize(headings); ++column) {
      if (test(headings[column], plain[column])) found.push_back(column);
    }
    return found;
  };
  using Text = const std::string&;
  std::vector<int> found =
      where([&](Text heading, Text) { return heading == name || "#" + heading == name; });
  if (!found.empty() || wanted.empty()) return found;
  if (whole != wanted)
    found = where([&](Text heading, Text) { return Alphanumeric(heading) == whole; });
  if (found.empty()) found = where([&](Text, Text text) { return text == wanted; });
  if (!found.empty()) return found;
  return where([&](Text heading, Text) {
    return PlainHeading(heading.substr(0, heading.find(','))) == wanted;
  });
}

bool Header::Split(const std::string& line, std::vector<std::string>& cells) const {
  const bool closed = SplitRow(line, delimiter, cells);
  // Two stamps have at most four more parts.
  const bool parted = delimiter == ' ' && cells.size() <= headings.size() + 4;
  for (size_t i = 1; parted && cells.size() > headings.size() && i < cells.size();) {
    const bool continues =
        (cells[i].find(':') < 3 && HasDigit(cells[i - 1])) || cells[i] == "AM" || cells[i] == "PM";
    if (!continues) {
      ++i;
      continue;
    }
    absl::StrAppend(&cells[i - 1], " ", cells[i]);
    cells.erase(cells.begin() + static_cast<int64_t>(i));
  }
  return closed;
}

absl::StatusOr<FoundHeader> FindHeader(LineReader& lines,
                                       absl::FunctionRef<HeaderMatch(const Header&)> match,
                                       const char* expected) {
  return HeaderSearch(lines, match).Run(expected);
}

}  // namespace stdgmrf
