#include "core/learn/train.h"

#include <memory>

#include "base/status_macros.h"
#include "core/learn/elbo_trainer.h"
#include "core/learn/likelihood_trainer.h"

namespace stdgmrf {
namespace {

Schedule DefaultSchedule(const ModelOptions& options) {
  Schedule schedule = {.iterations = 300};
  if (options.trainer == TrainerKind::kElbo) schedule = {.iterations = 2000, .pace = 0.5};
  if (options.iterations > 0) schedule.iterations = options.iterations;
  return schedule;
}

}  // namespace

absl::StatusOr<Fit> Train(Backend& backend, const Network& network, const ModelOptions& options,
                          const Readings& readings, const TrainingProgress& progress) {
  Fit fit;
  ASSIGN_OR_RETURN(fit.encoding, ChooseEncoding(network, options, readings));
  const Architecture architecture(network, options, fit.encoding);
  const Inputs inputs = Encode(network, options, fit.encoding, readings);
  std::unique_ptr<Trainer> trainer;
  if (options.trainer == TrainerKind::kElbo) {
    trainer = std::make_unique<ElboTrainer>(backend, architecture, inputs, options,
                                            fit.encoding.typical_change);
  } else {
    trainer = std::make_unique<LikelihoodTrainer>(backend, architecture, inputs, options.seed,
                                                  options.per_step);
  }
  const Schedule schedule = DefaultSchedule(options);
  int done = 0;
  const StepCallback on_step = [&] {
    return progress ? progress(++done, schedule.iterations) : absl::OkStatus();
  };
  std::vector<double> parameters = architecture.layout().Initial();
  RETURN_IF_ERROR(trainer->Run(schedule, on_step, parameters));
  fit.parameters = architecture.layout().Name(parameters);
  return fit;
}

}  // namespace stdgmrf
