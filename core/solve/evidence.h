#pragma once

#include "core/backend/backend.h"
#include "core/model/conditions.h"
#include "core/model/encoding.h"

namespace stdgmrf {

// The inputs of a stretch of steps, in a back end's memory.
struct Evidence {
  Evidence(Backend& backend, const Inputs& inputs)
      : conditions{inputs.first_step, Resident(backend, inputs.time_features, inputs.steps),
                   Resident(backend, inputs.covariates, inputs.steps)},
        readings(Resident(backend, inputs.readings, inputs.steps)) {}

  Conditions conditions;
  Table<CellReading> readings;

 private:
  template <class T>
  static Table<T> Resident(Backend& backend, const std::vector<T>& values, int steps) {
    Table<T> table(backend, steps, std::ssize(values) / steps);
    table.Upload(values);
    return table;
  }
};

}  // namespace stdgmrf
