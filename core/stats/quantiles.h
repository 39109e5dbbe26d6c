// Quantiles of a sample, and of the standard normal distribution.

#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <vector>

#include "base/check.h"

namespace stdgmrf {

// The place of a quantile among so many sorted values.
inline int64_t QuantileRank(size_t count, double share) {
  return static_cast<int64_t>(share * static_cast<double>(count));
}

// The value that `share` of them lie below, for a share under 1. It reorders them.
template <class T>
T QuantileInPlace(std::vector<T>& values, double share) {
  STDGMRF_CHECK(!values.empty() && share >= 0 && share < 1);
  const auto nth = values.begin() + QuantileRank(values.size(), share);
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

template <class T>
T Quantile(std::vector<T> values, double share) {
  return QuantileInPlace(values, share);
}

inline double NormalCdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }
inline double NormalPdf(double z) { return std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi); }

// The z for which N(0, 1) has `level` of its mass within ±z.
inline double CentralQuantile(double level) {
  double low = 0;
  double high = 10;
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (low + high) / 2;
    (2 * NormalCdf(-middle) > 1 - level ? low : high) = middle;
  }
  return low;
}

}  // namespace stdgmrf
