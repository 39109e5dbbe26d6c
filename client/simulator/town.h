// A made-up air-quality network for the demo: drifting plumes, a daily rhythm, and sensors that
// drop out or go wrong. Every value is a function of the step, so a restart continues the history.

#pragma once

#include <cstdint>
#include <optional>

namespace stdgmrf {

struct TownSensor {
  explicit TownSensor(int number);

  // Nothing while it is silent.
  std::optional<double> Read(int64_t step) const;

  int number;
  double latitude;
  double longitude;
};

}  // namespace stdgmrf
