// Decides how much of an earlier snapshot a later revision leaves standing.

#pragma once

#include "server/serving/snapshot.h"

namespace stdgmrf {

// Whether they have the same description and parameters.
bool SameModel(const ModelRevision& a, const ModelRevision& b);

// Whether all that was written since lies after the steps that it was solved from. Its health
// fault spans may have changed even so.
bool WritesLeftAlone(const ModelRecord& model, const SnapshotBasis& kept, const ModelRevision& now);

// Whether its readings would be corrected and left out as they were.
bool HasSameFaultSpans(const SnapshotBasis& kept, const ModelFaultSpans& now);

// As SnapshotBasis has it.
int64_t LastNeededStep(const Snapshot& solved);

}  // namespace stdgmrf
