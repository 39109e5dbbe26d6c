// Converts each sensor's scale and profiles to their stored form, and back.

#pragma once

#include <optional>

#include "core/data/sensor_scales.h"

namespace stdgmrf {
namespace storage::v1 {
class StoredScales;
}  // namespace storage::v1

void WriteScales(const SensorScales& scales, storage::v1::StoredScales& stored);

// Nothing if they are damaged, or not those of a network with this many nodes.
std::optional<SensorScales> ReadScales(const storage::v1::StoredScales& stored, int nodes);

}  // namespace stdgmrf
