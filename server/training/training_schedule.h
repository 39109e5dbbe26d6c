// Decides when a model trains without being asked.

#pragma once

#include "server/data/model_state.h"

namespace stdgmrf {

// Only with new data: once the interval has passed, or sooner if the readings are enough to learn
// from and have doubled, or include a quantity that is not trained. Sooner waits for a pause in the
// writes, so that an upload is seen whole.
bool TrainingIsDue(const ModelState& state, int64_t now);

}  // namespace stdgmrf
