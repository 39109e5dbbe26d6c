// What is done about rows of several series that would be taken for one sensor's.

#pragma once

#include "client/input/layout/series_check.h"

namespace stdgmrf {

// Reads a file ahead for a column that tells such rows apart. That becomes part of the id if it is
// headed like one, and the ids are not fixed by a network or a flag. Otherwise it is an error.
absl::Status KeepSeriesApart(const CsvTable& table, ReadingPlan& plan);

// Names the column, and the flags that settle it.
absl::Status MixedSeriesError(const CsvTable& table, const ReadingPlan& plan,
                              const SeriesSplit& split);

}  // namespace stdgmrf
