#include "server/data/cell_values.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {

void CellValues::Add(const StoredObservation& observation) {
  values.push_back(observation.value);
  if (observation.sd) sds.push_back(*observation.sd);
  if (observation.relation != 0) ++(observation.relation < 0 ? below : above);
}

void CellValues::Clear() {
  values.clear();
  sds.clear();
  below = above = 0;
}

Gaussian CellValues::Average() const {
  double plain = 0;
  double precision = 0;
  double weighted = 0;
  for (const double value : values) plain += value;
  plain /= static_cast<double>(values.size());
  if (sds.size() < values.size()) return {plain, kNoValue};
  for (size_t i = 0; i < sds.size(); ++i) {
    precision += 1 / (sds[i] * sds[i]);
    weighted += 1 / (sds[i] * sds[i]) * values[i];
  }
  return {values.size() > 1 ? weighted / precision : plain, 1 / std::sqrt(precision)};
}

Gaussian CellValues::AverageDirection(const Circle& circle, Screened& left_out) const {
  const auto holds = [&](double value) { return circle.Holds(value); };
  if (values.size() == 1 || std::ranges::none_of(values, holds)) return {values[0], Average().sd};
  CellValues kept;
  std::vector<double> precisions;
  for (size_t i = 0; i < values.size(); ++i) {
    if (!holds(values[i])) {
      if (left_out.count++ == 0) left_out.first = values[i];
      continue;
    }
    kept.values.push_back(values[i]);
    if (sds.size() < values.size()) continue;
    kept.sds.push_back(sds[i]);
    precisions.push_back(1 / (sds[i] * sds[i]));
  }
  return {circle.Mean(kept.values, precisions), kept.Average().sd};
}

Relation CellValues::AverageRelation() const {
  if (above == 0 && 2 * below > values.size()) return Relation::kBelow;
  if (below == 0 && 2 * above > values.size()) return Relation::kAbove;
  return Relation::kEqual;
}

}  // namespace stdgmrf
