#include "core/data/readings.h"

#include <algorithm>
#include <cmath>

#include "base/check.h"

namespace stdgmrf {

void Readings::CheckShape(int expected_sensors) const {
  STDGMRF_CHECK(steps > 0);
  STDGMRF_CHECK(sensors == expected_sensors);
  STDGMRF_CHECK(value.size() == Index(steps, 0));
  STDGMRF_CHECK(sd.empty() || sd.size() == value.size());
  for (const auto& [name, table] : covariates) STDGMRF_CHECK(table.size() == value.size());
  STDGMRF_CHECK(!record_start ||
                (*record_start >= first_step && *record_start < first_step + steps));
}

Readings Readings::Last(int count) const {
  STDGMRF_CHECK(count >= 0 && count <= steps);
  const auto cut = [&](const std::vector<double>& table) {
    return table.empty() ? table
                         : std::vector<double>(table.end() - int64_t{count} * sensors, table.end());
  };
  Readings last(first_step + steps - count, count, sensors);
  last.value = cut(value);
  last.sd = cut(sd);
  if (record_start >= last.first_step) last.record_start = record_start;
  last.covariate_ends = covariate_ends;
  for (const auto& [name, table] : covariates) {
    last.covariates[name] = cut(table);
    const auto known = std::find_if_not(table.rbegin() + int64_t{count} * sensors, table.rend(),
                                        [](double own) { return std::isnan(own); });
    if (known == table.rend()) continue;
    const int64_t step = (table.rend() - known - 1) / sensors;
    const auto row = table.begin() + step * sensors;
    last.covariate_ends[name].before = {first_step + step, {row, row + sensors}};
  }
  return last;
}

}  // namespace stdgmrf
