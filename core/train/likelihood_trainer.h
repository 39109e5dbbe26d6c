// The default trainer, which ascends the exact marginal likelihood. By Fisher's identity,
//
//   ∇ log p(y | θ) = E[∇ log p(x, y | θ) | y]
//
// The solver already yields a posterior mean and samples. So each step advances those by a few
// warm-started CG iterations, with the same noise, and differentiates. A long history is cut into
// stretches, and each step sees one of them. Rough spells count for less; see step_weights.h.
//
// Three samples do nearly as well as fifteen. So a stretch is cut into four strands, which share
// the lanes; see backend/lanes.h. That costs a quarter as much.

#pragma once

#include <random>
#include <vector>

#include "core/solve/cg_smoother.h"
#include "core/train/step_weights.h"
#include "core/train/trainer.h"

namespace stdgmrf {

// In steps.
int LongestStretch(int nodes, int order);

class LikelihoodTrainer final : public Trainer {
 public:
  // The back end and the architecture must outlive it.
  LikelihoodTrainer(Backend& backend, const Architecture& architecture, const Inputs& inputs,
                    uint32_t seed);

  absl::Status Run(const Schedule& schedule, const StepCallback& on_step,
                   std::span<double> parameters) override;

 private:
  struct Stretch {
    DeviceInputs device_inputs;
    FieldBuffer solution;  // Kept only where there are several stretches.
    StepWeights weights;
    int visits = 0;
  };

  struct Cut {
    int length;  // Of a strand.
    int strands;
  };

  static Cut CutOf(const Architecture& architecture, int steps);
  LikelihoodTrainer(Backend& backend, const Architecture& architecture, const Inputs& inputs,
                    uint32_t seed, Cut cut);

  Stretch& NextStretch();
  // For the current solution; null where all steps count alike.
  const float* WeighSteps(Stretch& stretch);

  const Architecture& architecture_;
  uint32_t seed_;
  CgSmoother solver_;
  std::vector<Stretch> stretches_;
  std::vector<size_t> remaining_;  // Of this round through the stretches.
  std::mt19937 random_;
};

}  // namespace stdgmrf
