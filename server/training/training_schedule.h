// Decides when a model trains without being asked.

#pragma once

#include "server/data/model_state.h"

namespace stdgmrf {

// Only with new data: once the interval has passed, or sooner if the readings have doubled and are
// enough to learn from. Sooner waits for a pause in the writes, so that an upload is seen whole.
bool TrainingIsDue(const ModelSpec& spec, const DataSummary& data, const TrainingHistory& history,
                   int64_t now);

}  // namespace stdgmrf
