// The default trainer, which ascends the exact marginal likelihood. By Fisher's identity,
//
//   ∇ log p(y | θ) = E[∇ log p(x, y | θ) | y]
//
// The solver already yields a posterior mean and samples. So each step advances those by a few
// warm-started CG iterations, with the same noise, and differentiates. A long history is cut into
// stretches (history_cut.h), and each step sees one of them. Rough spells count for less; see
// step_weights.h.

#pragma once

#include <random>
#include <vector>

#include "core/solve/cg_smoother.h"
#include "core/train/history_cut.h"
#include "core/train/step_weights.h"
#include "core/train/trainer.h"

namespace stdgmrf {

class LikelihoodTrainer final : public Trainer {
 public:
  // The back end and the architecture must outlive it.
  LikelihoodTrainer(Backend& backend, const Architecture& architecture, const Inputs& inputs);

  absl::Status Run(const Schedule& schedule, const StepCallback& on_step,
                   std::span<double> parameters) override;
  WarmStart Save() const override;
  void Resume(const WarmStart& start) override;

 private:
  struct Stretch {
    DeviceInputs device_inputs;
    FieldBuffer solution;
    StepWeights weights;
    WarmStart::Visits visits;
    bool has_new_readings = false;
  };

  LikelihoodTrainer(Backend& backend, const Architecture& architecture, const Inputs& inputs,
                    const HistoryCut& cut);
  Stretch& NextStretch(std::mt19937& random);
  void Differentiate(Stretch& stretch, uint32_t seed);

  const Architecture& architecture_;
  CgSmoother solver_;
  std::vector<Stretch> stretches_;
  double gradient_scale_ = 1;  // From one stretch to the whole history.
};

}  // namespace stdgmrf
