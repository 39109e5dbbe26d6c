// The interface to an optimiser of the parameters.

#pragma once

#include <functional>
#include <span>

#include "absl/status/status.h"
#include "core/train/adam.h"

namespace stdgmrf {

// Called after each training step. An error ends the training, which returns it.
using StepCallback = std::function<absl::Status()>;

// Improves parameters on the inputs that it was made with. Its view of the posterior carries over
// from one call to the next.
class Trainer {
 public:
  virtual ~Trainer() = default;
  virtual absl::Status Run(const Schedule& schedule, const StepCallback& on_step,
                           std::span<double> parameters) = 0;
};

}  // namespace stdgmrf
