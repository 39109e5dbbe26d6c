// The standard normal distribution.

#pragma once

#include <cmath>
#include <numbers>

namespace stdgmrf {

inline double NormalCdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }
inline double NormalPdf(double z) { return std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi); }

}  // namespace stdgmrf
