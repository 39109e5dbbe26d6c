// The interface to an optimiser of the parameters.

#pragma once

#include <functional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/train/adam.h"

namespace stdgmrf {

// Called after each training step. An error ends the training, which returns it.
using StepCallback = std::function<absl::Status()>;

// A trainer's view of the posterior, from which another may go on, on any back end.
struct WarmStart {
  struct Visits {
    std::vector<int64_t> first_steps;  // Of the stretch's strands.
    int64_t readings = 0;
    int count = 0;
    NoiseKey noise;
  };
  struct Stretch {
    Visits visits;
    std::vector<float> solution;
    std::vector<float> weights;
  };
  std::vector<Stretch> stretches;
};

// Improves parameters on the inputs that it was made with. Its view of the posterior carries over
// from one call to the next.
class Trainer {
 public:
  virtual ~Trainer() = default;
  virtual absl::Status Run(const Schedule& schedule, const StepCallback& on_step,
                           std::span<double> parameters) = 0;

  // A trainer need keep nothing, and takes up only what is of its own stretches.
  virtual WarmStart Save() const { return {}; }
  virtual void Resume(const WarmStart& /*start*/) {}
};

}  // namespace stdgmrf
