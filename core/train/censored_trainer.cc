#include "core/train/censored_trainer.h"

#include <algorithm>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kStepsPerRound = 25;
constexpr int kMostRounds = 4;
// Each round starts from the last one's pseudo-readings, so they need not settle in any one.
constexpr int kUpdatesPerRound = 3;

}  // namespace

CensoredTrainer::CensoredTrainer(Backend& backend, const Architecture& architecture, Inputs inputs,
                                 StopRequest stop, Factory make_trainer)
    : backend_(backend),
      architecture_(architecture),
      inputs_(std::move(inputs)),
      stop_(std::move(stop)),
      make_trainer_(std::move(make_trainer)),
      censoring_(inputs_) {}

absl::StatusOr<Inputs> CensoredTrainer::UpdatedInputs(std::span<const double> parameters) {
  const std::unique_ptr<Smoother> solver = MakeSmoother(backend_, architecture_, inputs_.steps);
  DeviceInputs device_inputs(backend_, inputs_);
  for (int update = 0; update < kUpdatesPerRound; ++update) {
    device_inputs.readings.Upload(censoring_.Substitute(inputs_.readings));
    solver->Prepare(parameters, device_inputs);
    ASSIGN_OR_RETURN(
        const Moments moments,
        solver->SolveMoments(kSampleLanes, /*seed=*/0, {.mean_tolerance = 0.3, .stop = stop_}));
    if (censoring_.Update(inputs_.readings, architecture_.NoiseSd(parameters),
                          architecture_.network().nodes(), moments))
      break;
  }
  Inputs updated = inputs_;
  updated.readings = censoring_.Substitute(inputs_.readings);
  updated.relations.clear();
  return updated;
}

absl::Status CensoredTrainer::Run(const Schedule& schedule, const StepCallback& on_step,
                                  std::span<double> parameters) {
  const int rounds = std::clamp(schedule.iterations / kStepsPerRound, 1, kMostRounds);
  for (int round = 0; round < rounds; ++round) {
    Schedule part = schedule;
    part.iterations = (schedule.iterations + round) / rounds;
    ASSIGN_OR_RETURN(const Inputs inputs, UpdatedInputs(parameters));
    RETURN_IF_ERROR(make_trainer_(inputs)->Run(part, on_step, parameters));
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
