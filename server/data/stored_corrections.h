// Converts a fit's corrections to and from their stored form.

#pragma once

#include <optional>

#include "core/infer/fit.h"

namespace stdgmrf {
namespace storage::v1 {
class StoredCorrections;
}  // namespace storage::v1

void WriteCorrections(const Corrections& corrections, storage::v1::StoredCorrections& stored);

// Nothing if they are damaged, or belong to another number of nodes.
std::optional<Corrections> ReadCorrections(const storage::v1::StoredCorrections& stored, int nodes);

}  // namespace stdgmrf
