// Finds the stamps that fall just before the step that they were meant for.
//
// A sensor's stamps jitter if most lie close to a regular grid, and not all of them before it. So
// 00:59:58 among stamps on the hour belongs to the next hour, whereas a daily total that is always
// stamped 23:59:59 stays in its day.

#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/time_grid.h"

namespace stdgmrf {

class StampJitter {
 public:
  // Each sensor is judged by its first `most_stamps`.
  StampJitter(TimeGrid grid, size_t most_stamps) : grid_(grid), most_stamps_(most_stamps) {}

  void See(const std::string& sensor, absl::Time time);
  // An early stamp becomes one just inside its step, and replaces no other reading there.
  absl::Time Meant(const std::string& sensor, absl::Time time);

 private:
  struct Stamps {
    std::vector<int64_t> micros;
    size_t judged = 0;      // How many of them the tolerance rests on.
    int64_t tolerance = 0;  // How early a stamp may be.
  };

  int64_t ToleranceOf(std::vector<int64_t> micros) const;

  TimeGrid grid_;
  size_t most_stamps_;
  std::unordered_map<std::string, Stamps> sensors_;
};

// For the user, once some were moved.
std::string JitterNote(int64_t moved);

}  // namespace stdgmrf
