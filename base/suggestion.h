// Suggests the name that a user probably meant, by edit distance.

#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/visible_text.h"

namespace stdgmrf {

// Insertions, deletions and replacements, ignoring case.
inline size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < b.size(); ++j) {
      const size_t replaced =
          diagonal + (absl::ascii_tolower(c) == absl::ascii_tolower(b[j]) ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replaced, row[j] + 1, diagonal + 1});
    }
  }
  return row.back();
}

// The end of a message about a mistyped name, if one of the first 10,000 names is close.
inline std::optional<std::string> Suggestion(const std::string& typed,
                                             const std::vector<std::string>& names) {
  constexpr size_t kLongest = 64;
  std::optional<std::string> text;
  size_t least = std::min<size_t>(typed.size(), 3);
  for (size_t i = 0; i < std::min<size_t>(names.size(), 10'000) && typed.size() <= kLongest; ++i) {
    const size_t distance = names[i].size() <= kLongest ? EditDistance(typed, names[i]) : kLongest;
    if (distance >= least) continue;
    least = distance;
    text = absl::StrCat("; did you mean \"", Visible(names[i]), "\"?");
  }
  return text;
}

}  // namespace stdgmrf
