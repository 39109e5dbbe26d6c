// Keeps a model's state in step with the store, in which other replicas may change it too.
//
// A change to the specification or the versions commits only if the model is still at the edition
// that it was made from. So no replica overwrites another's change, or uses its numbers again.

#pragma once

#include "server/data/model_record.h"
#include "server/store/coordinator.h"

namespace stdgmrf {

// Of the changes that the record has taken in.
ModelStamp SeenStamp(const ModelRecord& model);

// Takes in at least the changes that the stamp counts.
absl::Status CatchUp(ModelRecord& model, const ModelStamp& stamp);
// Takes in all so far.
absl::Status CatchUp(ModelRecord& model);
// Builds the specification anew if it lacks newcomers. Only writes can do without this.
absl::Status TakeInNewcomers(ModelRecord& model);

// Makes a new edition. `change` gets the current state, stores what it makes of that with the
// state's edition as a precondition, and publishes it with the next. It runs again after a
// conflict.
absl::Status Amend(ModelRecord& model,
                   absl::FunctionRef<absl::Status(const ModelState& before)> change);

// Each conflict means that another change succeeded, so only a crowd of those could use this up.
inline constexpr int kMostConflicts = 100;

}  // namespace stdgmrf
