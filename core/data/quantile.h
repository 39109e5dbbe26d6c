// A quantile of some values, without sorting them.

#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "base/check.h"

namespace stdgmrf {

// The value that `share` of them lie below, for a share under 1.
template <class T>
T Quantile(std::vector<T> values, double share) {
  STDGMRF_CHECK(!values.empty() && share >= 0 && share < 1);
  const auto own =
      values.begin() + static_cast<int64_t>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), own, values.end());
  return *own;
}

}  // namespace stdgmrf
