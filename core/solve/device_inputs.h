// The encoded readings and conditions of a stretch of steps, uploaded to a back end's memory.

#pragma once

#include "core/backend/backend.h"
#include "core/model/conditions.h"
#include "core/model/encoding.h"

namespace stdgmrf {

// The inputs of a stretch of steps, in a back end's memory.
struct DeviceInputs {
  DeviceInputs(Backend& backend, std::span<const Inputs> strands)
      : conditions(backend, strands),
        readings(backend, strands[0].steps, Interleaved(strands, &Inputs::readings)) {}
  DeviceInputs(Backend& backend, const Inputs& inputs) : DeviceInputs(backend, {&inputs, 1}) {}

  Conditions conditions;
  Table<CellReading> readings;
};

}  // namespace stdgmrf
