#include "client/input/time/time_headings.h"

#include <algorithm>
#include <tuple>

#include "client/input/table/cell_text.h"
#include "client/input/time/zone_clues.h"

namespace stdgmrf {
namespace {

std::string BaseOf(const std::string& heading) {
  std::string base = PlainHeading(heading.substr(0, heading.find(',')));
  for (const absl::string_view word : {"utc", "gmt", "local", "lst"}) {
    const size_t start = base.find(word.data());
    if (start == std::string::npos) continue;
    std::string rest = base.substr(start + word.size());
    if (rest.empty() || IsDigits(rest))
      return start == 0 && word == "utc" ? "datetime" : base.substr(0, start);
    if (start == 0) return rest;
  }
  const size_t last_word = heading.find_last_of(" _");
  const bool zone_last = last_word != std::string::npos && ZoneClueIn(heading.substr(last_word));
  return zone_last ? PlainHeading(heading.substr(0, last_word)) : base;
}

}  // namespace

TimeHeadings::TimeHeadings(const Header& header) : header_(header) {
  for (const std::string& heading : header.headings)
    bases_.push_back(header.ignored[bases_.size()] ? "" : BaseOf(heading));
}

bool TimeHeadings::IsZoned(int column) const {
  return ZoneClueIn(header_.headings[column]).has_value();
}

std::optional<int> TimeHeadings::Find(ColumnNames names, bool zoned) const {
  std::optional<std::tuple<bool, int64_t, int>> best;
  for (int column = 0; column < std::ssize(bases_); ++column) {
    const int64_t rank = std::ranges::find(names, bases_[column]) - names.begin();
    if (rank == std::ssize(names)) continue;
    const std::tuple candidate(IsZoned(column) != zoned, rank, column);
    best = std::min(best.value_or(candidate), candidate);
  }
  return best ? std::optional(std::get<2>(*best)) : std::nullopt;
}

std::optional<int> TimeHeadings::After(std::optional<int> before, ColumnNames names) const {
  if (!before) return std::nullopt;
  if (*before + 1 < std::ssize(bases_) && Is(*before + 1, names)) return *before + 1;
  return Find(names.first(1));
}

bool HasUnnamedIndex(const Header& header) {
  return header.headings[0].empty() && std::ranges::count(header.headings, "") == 1;
}

}  // namespace stdgmrf
