#include "client/output/series.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"

namespace stdgmrf {

double Series::Range::Place(double value) const {
  return std::fmin(std::fmax((value - low) / (high - low), 0), 1);
}

Series::Range Series::Extent() const {
  Range range = {HUGE_VAL, -HUGE_VAL};
  for (const Point& point : points) {
    const double reading = point.faulty ? point.mean : point.observed.value_or(point.mean);
    range = {std::min({range.low, point.lower, point.mean, reading}),
             std::max({range.high, point.upper, point.mean, reading})};
  }
  if (range.high <= range.low) range.high = range.low + std::max(1.0, std::abs(range.low));
  return range;
}

std::string AxisTime(absl::Time time, absl::Duration span, const absl::TimeZone& zone) {
  const char* format = span > absl::Hours(24 * 20) ? "%Y-%m-%d"
                       : span > absl::Minutes(10)  ? "%Y-%m-%d %H:%M"
                                                   : "%H:%M:%E*S";
  return absl::FormatTime(format, time, zone);
}

std::string AxisNumber(double value, Series::Range range) {
  const double size = std::max(std::abs(range.low), std::abs(range.high));
  const double digits = std::max(3 + std::log10(size / (range.high - range.low)),
                                 std::min(1 + std::log10(size), 7.0));
  return absl::StrFormat("%.*g", static_cast<int>(std::fmin(std::fmax(digits, 3), 12)), value);
}

}  // namespace stdgmrf
