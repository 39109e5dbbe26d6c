// The observations of one series, step and sensor, and the one reading that they make.

#pragma once

#include <cstdint>
#include <vector>

#include "core/data/direction.h"
#include "core/data/readings.h"
#include "server/store/store.h"

namespace stdgmrf {

struct CellValues {
  // In order of time.
  void Add(const StoredObservation& observation);
  void Clear();

  // By precision if all have an sd. Otherwise the result has none.
  Gaussian Average() const;
  // The same for directions. It leaves out values that are none, unless all are, and counts them.
  Gaussian AverageDirection(const Circle& circle, Screened& left_out) const;

  // If some values are limits, their average is one too, though a loose one where most are exact.
  // So it counts as a limit only if most are, on one side. Otherwise each limit stands for its
  // value.
  Relation AverageRelation() const;

  SeriesId series;
  int64_t step = 0;  // Counts from the span's first, and may lie outside it for a covariate.
  int sensor = 0;
  std::vector<double> values;
  std::vector<double> sds;  // Of those that have one.
  size_t below = 0;         // How many are limits.
  size_t above = 0;
};

}  // namespace stdgmrf
