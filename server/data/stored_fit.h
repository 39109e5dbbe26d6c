// The stored form of one component's Fit.

#pragma once

#include <optional>

#include "core/infer/fit.h"

namespace stdgmrf {

namespace storage::v1 {
class StoredVersion;
}  // namespace storage::v1

// Sets the fields of the Fit, and the transform in the description.
void WriteFit(const Fit& fit, storage::v1::StoredVersion& stored);

// Nothing if it is damaged, or does not suit a network of this size.
std::optional<Fit> ReadFit(const storage::v1::StoredVersion& stored, int nodes, int sensors);

}  // namespace stdgmrf
