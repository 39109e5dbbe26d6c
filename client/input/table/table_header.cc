#include "client/input/table/table_header.h"

#include <fnmatch.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace stdgmrf {
namespace {

bool IsOnlyAUnit(const std::string& heading) {
  return (heading.starts_with('[') && heading.find(']') == heading.size() - 1) ||
         (heading.starts_with('(') && heading.find(')') == heading.size() - 1);
}

std::string Joined(const std::string& first, const std::string& second) {
  return absl::StrCat(first, first.empty() || second.empty() ? "" : " ", second);
}

// A merged cell has its text in its first column, and ends where the heading over it does. The
// first cell heads the times, or labels the row, and so spans nothing.
Cells Unmerged(Cells row, const Cells& over) {
  row.resize(over.size());
  for (size_t i = 2; i < over.size(); ++i) {
    if (row[i].empty() && over[i] == over[i - 1]) row[i] = row[i - 1];
  }
  return row;
}

}  // namespace

Header::Header(char delimiter, Cells headings, std::span<const std::string> ignored)
    : delimiter(delimiter), headings(std::move(headings)) {
  plain.resize(this->headings.size());
  std::ranges::transform(this->headings, plain.begin(), PlainHeading);
  this->ignored.resize(plain.size());
  for (const std::string& pattern : ignored) {
    for (const int column : MatchingPattern(pattern)) this->ignored[column] = true;
  }
}

std::optional<int> Header::Find(ColumnNames names) const {
  for (const char* name : names) {
    for (int column = 0; column < std::ssize(plain); ++column) {
      if (plain[column] == name && !ignored[column]) return column;
    }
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
  if (int number = 0;
      found.empty() && name.starts_with('@') && absl::SimpleAtoi(name.substr(1), &number)) {
    return number >= 1 && number <= std::ssize(headings) ? std::vector{number - 1} : found;
  }
  if (!found.empty() || wanted.empty()) return found;
  if (whole != wanted)
    found = where([&](Text heading, Text) { return Alphanumeric(heading) == whole; });
  if (found.empty()) found = where([&](Text, Text text) { return text == wanted; });
  if (!found.empty()) return found;
  return where([&](Text heading, Text) {
    return PlainHeading(heading.substr(0, heading.find(','))) == wanted;
  });
}

bool Header::Split(const std::string& line, Cells& cells) const {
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

std::vector<int> Header::MatchingPattern(const std::string& pattern) const {
  if (pattern.find_first_of("*?") == std::string::npos) return Matching(pattern);
  // Brackets hold units here, and not sets of characters.
  const std::string glob = absl::StrReplaceAll(pattern, {{"[", "\\["}, {"\\", "\\\\"}});
  std::vector<int> found;
  for (int column = 0; column < std::ssize(headings); ++column) {
    if (fnmatch(glob.c_str(), headings[column].c_str(), FNM_CASEFOLD) == 0) found.push_back(column);
  }
  return found;
}

Cells Header::CompletedBy(std::span<const Cells> above, std::span<const Cells> below,
                          int except) const {
  Cells names = headings;
  // A column without a heading counts if it has one below, or if the row names only the times.
  const bool bare = std::ranges::count(names, "") == std::ssize(names) - 1 && !names[0].empty();
  std::vector<int> unclear;
  for (size_t i = 1; i < names.size(); ++i) {
    const auto fills = [&](const Cells& row) { return i < row.size() && !row[i].empty(); };
    if (!names[i].empty() || !(bare || std::ranges::any_of(below, fills))) continue;
    if (!bare && static_cast<int>(i) - 1 != except) names[i] = names[i - 1];
    if (names[i].empty()) unclear.push_back(static_cast<int>(i));
  }
  std::map<std::string, int> counts;
  for (const std::string& name : names) ++counts[name];
  for (int column = 0; column < std::ssize(names); ++column) {
    const std::string& name = names[column];
    if (!name.empty() && name != names[except] && (counts[name] > 1 || IsOnlyAUnit(name)))
      unclear.push_back(column);
  }
  Cells before(names.size());
  Cells after(names.size());
  const auto name_of = [&](int i, const Cells& first, const Cells& last) {
    return Joined(Joined(first[i], names[i]), last[i]);
  };
  const auto distinct = [&](const Cells& first, const Cells& last) {
    std::set<std::string> all;
    for (const int i : unclear) all.insert(name_of(i, first, last));
    return all.size() - all.count("");
  };
  for (size_t number = 0; number < above.size() + below.size(); ++number) {
    const bool is_above = number < above.size();
    const Cells row = is_above ? Unmerged(above[number], Cells(names.size()))
                               : Unmerged(below[number - above.size()], names);
    Cells longer = is_above ? before : after;
    for (const int i : unclear) longer[i] = Joined(longer[i], row[i]);
    if ((is_above ? distinct(longer, after) : distinct(before, longer)) > distinct(before, after))
      (is_above ? before : after) = std::move(longer);
  }
  for (const int i : unclear) names[i] = name_of(i, before, after);
  return names;
}

}  // namespace stdgmrf
