// Reads stored observations onto a model's grid of steps.

#pragma once

#include <map>
#include <vector>

#include "core/data/readings.h"
#include "server/data/model_record.h"

namespace stdgmrf {

// A reading that an operator has invalidated. It is shown, but the core never sees it.
struct InvalidReading {
  double value = 0;
  Relation relation = Relation::kEqual;
};

// Both are by quantity.
struct LoadedReadings {
  std::vector<Readings> counted;                          // All of them have the covariates.
  std::vector<std::map<size_t, InvalidReading>> invalid;  // By cell.
  bool has_averages = false;                              // Whether any cell has several readings.
};

// Several values in one step are averaged: by precision if all have an sd, and otherwise plainly.
// Error codes and wild values are left out first; see core/screen/step_screen.h. Invalid readings
// are left out, and those after the revision's last step are not loaded.
absl::StatusOr<LoadedReadings> LoadReadings(const ModelRecord& model, const ModelRevision& revision,
                                            StepSpan span);

// About how much memory that takes.
int64_t LoadingBytes(const ModelRevision& revision, int64_t steps);

}  // namespace stdgmrf
