// Turns the flags that describe quantities into a model's messages.

#pragma once

#include "client/commands/commands.h"

namespace stdgmrf {

// Changes the model's quantities, and adds those that the flags name and it lacks. A model without
// any first gets the flags' `names`, or else the default one.
absl::Status ApplyQuantityFlags(const QuantityFlags& flags, v1::Model& model);

}  // namespace stdgmrf
