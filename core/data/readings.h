// Readings and covariates on the model's grid of steps, in their own units.

#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "base/check.h"

namespace stdgmrf {

inline constexpr double kNoValue = std::numeric_limits<double>::quiet_NaN();

struct Readings {
  Readings() = default;
  Readings(int64_t first, int step_count, int sensor_count)
      : first_step(first),
        steps(step_count),
        sensors(sensor_count),
        value(Index(steps, 0), kNoValue) {}

  size_t Index(int step, int sensor) const { return static_cast<size_t>(step) * sensors + sensor; }

  // Ends the process unless it has a step, and every table has a value for each of these sensors.
  void CheckShape(int expected_sensors) const {
    STDGMRF_CHECK(steps > 0);
    STDGMRF_CHECK(sensors == expected_sensors);
    STDGMRF_CHECK(value.size() == Index(steps, 0));
    STDGMRF_CHECK(sd.empty() || sd.size() == value.size());
    for (const auto& [name, table] : covariates) STDGMRF_CHECK(table.size() == value.size());
  }

  // Its last `count` steps.
  Readings Last(int count) const {
    STDGMRF_CHECK(count >= 0 && count <= steps);
    const auto cut = [&](const std::vector<double>& table) {
      return table.empty()
                 ? table
                 : std::vector<double>(table.end() - int64_t{count} * sensors, table.end());
    };
    Readings last(first_step + steps - count, count, sensors);
    last.value = cut(value);
    last.sd = cut(sd);
    for (const auto& [name, table] : covariates) last.covariates[name] = cut(table);
    return last;
  }

  int64_t first_step = 0;
  int steps = 0;
  int sensors = 0;
  // All are [step][sensor], and kNoValue where there is none.
  std::vector<double> value;
  std::vector<double> sd;  // A reading's own noise. May be empty.
  std::map<std::string, std::vector<double>> covariates;
};

}  // namespace stdgmrf
