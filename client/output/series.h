// What a plot shows.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace stdgmrf {

struct Series {
  struct Point {
    absl::Time time;
    double mean;
    double lower;
    double upper;
    std::optional<double> observed;
    bool faulty = false;
  };

  struct Range {
    double low;
    double high;

    // From 0 at the bottom to 1 at the top, and held within those.
    double Place(double value) const;
  };

  // Of the band and the sound readings, and never empty. A -999 would flatten all else.
  Range Extent() const;

  std::string node;
  std::vector<Point> points;  // At least one, in order of time.
  absl::TimeZone zone;
};

std::string AxisTime(absl::Time time, absl::Duration span, const absl::TimeZone& zone);
// With enough digits to tell it from the other end of the range.
std::string AxisNumber(double value, Series::Range range);

// `level` is the probability within the band.
std::string TerminalPlot(const Series& series, double level, int width, bool colour);
std::string SvgPlot(const std::vector<Series>& panels, double level);

}  // namespace stdgmrf
