// The paper's trainer, which ascends the evidence lower bound (ELBO):
//
//   E_q[log p(x, y | θ)] + entropy(q) ≤ log p(y | θ)
//
// Adam moves θ and the variational posterior q together, with fresh samples in every step.

#pragma once

#include <optional>
#include <vector>

#include "core/solve/cg_smoother.h"
#include "core/train/trainer.h"
#include "core/train/variational_posterior.h"

namespace stdgmrf {

class ElboTrainer final : public Trainer {
 public:
  // The back end and the architecture must outlive it.
  ElboTrainer(Backend& backend, const Architecture& architecture, const Inputs& inputs,
              const ModelOptions& options, double typical_change);

  absl::Status Run(const Schedule& schedule, const StepCallback& on_step,
                   std::span<double> parameters) override;

 private:
  // Starts the variational posterior near the exact one, which saves thousands of steps.
  absl::Status Start(std::span<const double> parameters);

  const Architecture& architecture_;
  ModelOptions options_;
  double typical_change_;
  DeviceInputs device_inputs_;
  CgSmoother solver_;
  std::optional<VariationalPosterior> posterior_;

  uint32_t draws_ = 0;
};

}  // namespace stdgmrf
