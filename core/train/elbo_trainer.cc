#include "core/train/elbo_trainer.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/model/gradient_mask.h"

namespace stdgmrf {

ElboTrainer::ElboTrainer(Backend& backend, const Architecture& architecture, const Inputs& inputs,
                         const ModelOptions& options, double typical_change)
    : architecture_(architecture),
      options_(options),
      typical_change_(typical_change),
      device_inputs_(backend, inputs),
      solver_(backend, architecture, inputs.steps) {
  if (!options.plain)
    device_inputs_.conditions.presence =
        FindPresence(backend, architecture.network(), {&inputs, 1},
                     MostlyReadNodes(architecture.network(), inputs));
}

absl::Status ElboTrainer::Start(std::span<const double> parameters) {
  solver_.Prepare(parameters, device_inputs_);
  ASSIGN_OR_RETURN(Moments moments,
                   solver_.SolveMoments(kSampleLanes, options_.seed, {.mean_tolerance = 1}));
  // Independent cells cannot afford the marginal sd of a long gap.
  for (float& value : moments.variance) {
    value = std::min(std::sqrt(value), static_cast<float>(typical_change_));
  }
  posterior_.emplace(solver_.workspace(), options_.variational_temporal_layer, moments.mean,
                     moments.variance);

  return absl::OkStatus();
}

absl::Status ElboTrainer::Run(const Schedule& schedule, const StepCallback& on_step,
                              std::span<double> parameters) {
  if (!posterior_) RETURN_IF_ERROR(Start(parameters));
  PosteriorSystem& system = solver_.system();
  system.parameters().Set(parameters);
  Adam model_adam(architecture_.layout(), schedule, system.parameters());
  Adam variational_adam(posterior_->layout(), {schedule.iterations, schedule.pace},
                        posterior_->parameters());
  const Field x = solver_.cg().solution().field();
  const Field x_gradient = solver_.cg().spare();
  for (int iteration = 0; iteration < schedule.iterations; ++iteration) {
    system.Evaluate(device_inputs_);
    system.MeasureDeterminants();
    posterior_->Sample({options_.seed, draws_++, /*signs_only=*/true}, x);
    system.Differentiate(x, x_gradient, /*of_x=*/true);
    posterior_->Backpropagate(x_gradient);
    posterior_->AscendCells(variational_adam.Rate(), typical_change_);
    variational_adam.Step();
    model_adam.Step();
    RETURN_IF_ERROR(model_adam.Fetch(parameters));
    RETURN_IF_ERROR(on_step());
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
