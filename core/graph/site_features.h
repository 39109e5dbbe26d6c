// Numbers that describe each node's site and do not change, such as its elevation.

#pragma once

#include <span>
#include <string>
#include <vector>

namespace stdgmrf {

inline constexpr size_t kMostSiteFeatures = 16;

struct SiteFeatures {
  std::span<const double> Of(int node) const {
    return std::span(values).subspan(node * names.size(), names.size());
  }

  std::vector<std::string> names;  // Ascending.
  std::vector<double> values;      // [node][feature], and NaN where one is not known.
};

}  // namespace stdgmrf
