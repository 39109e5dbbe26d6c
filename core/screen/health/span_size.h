// Says what is wrong in a stretch, by how much, and whether it is gross.
//
// With y the readings and ŷ what the peers predict, in the readings' unit, three accounts compete:
//
//   offset   y - ŷ = a
//   drift    y - ŷ = a + b · step
//   gain     y - ŷ = a + b · ŷ
//
// The last two must leave clearly less unexplained than the first. A fault span is gross if the
// sensor is stuck, or if it is far outside all that it and its peers usually read, and yet moves as
// steadily with its peers as before. A wrong unit looks like that, and a plume or a flood does not.

#pragma once

#include "core/data/fault_span.h"
#include "core/model/encoding.h"
#include "core/screen/health/span_search.h"

namespace stdgmrf {

// `first_step` is the absolute step at which the sensor's series starts.
FaultSpan SizeFaultSpan(const Encoding& encoding, int node, int64_t first_step,
                        const Disagreement& sensor, const Stretch& stretch);

}  // namespace stdgmrf
