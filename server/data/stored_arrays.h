// The stored form of named arrays (core/data/archive.h), in which training keeps all that it fits
// beside the parameters. So a new correction needs no change here, or in any proto.

#pragma once

#include "core/data/archive.h"

namespace stdgmrf {

namespace storage::v1 {
class StoredArrays;
class StoredCorrections;
class StoredHealth;
}  // namespace storage::v1

void WriteArrays(const NamedArrays& arrays, storage::v1::StoredArrays& stored);
NamedArrays ReadArrays(const storage::v1::StoredArrays& stored);

// Storage format 2 had a message for each type. These give the arrays of a ChainFit and a
// HealthFit.
NamedArrays ReadArrays(const storage::v1::StoredCorrections& format_2);
NamedArrays ReadArrays(const storage::v1::StoredHealth& format_2);

}  // namespace stdgmrf
