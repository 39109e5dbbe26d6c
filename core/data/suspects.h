// Finds readings that look broken, without a model.
//
// A run of bad readings supports itself, so no single one has a large residual, and a -999 would
// wreck the scale before there is any model to ask. So suspects are set aside first. Training never
// sees them, and a solve takes back those that the other readings bear out (adjust/fault_review.h).

#pragma once

#include <cstdint>
#include <vector>

#include "core/data/readings.h"
#include "core/data/value_transform.h"
#include "core/graph/network.h"

namespace stdgmrf {

enum class Fault : uint8_t { kNone, kSpike, kStuck, kOutOfRange };

// [step][sensor]. Only nodes are judged, and not by a reading that states its own sd. `trained`, if
// there is one, says what values are usual beyond these readings.
std::vector<Fault> FindSuspects(const Network& network, const Readings& readings,
                                const ValueTransform* trained = nullptr);

Readings WithoutSuspects(Readings readings, const std::vector<Fault>& suspects);

}  // namespace stdgmrf
