// The encoded readings and conditions of a stretch of steps, uploaded to a back end's memory.

#pragma once

#include "core/backend/backend.h"
#include "core/model/conditions.h"
#include "core/model/encoding.h"

namespace stdgmrf {

// The inputs of a stretch of steps, in a back end's memory.
struct DeviceInputs {
  DeviceInputs(Backend& backend, const Inputs& inputs)
      : conditions(backend, inputs), readings(backend, inputs.steps, inputs.readings) {}

  Conditions conditions;
  Table<CellReading> readings;
};

}  // namespace stdgmrf
