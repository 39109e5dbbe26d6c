#include "core/train/phases.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/model/unread_sensors.h"
#include "core/train/censored_trainer.h"
#include "core/train/elbo_trainer.h"
#include "core/train/likelihood_trainer.h"

namespace stdgmrf {
namespace {

int DefaultIterations(const ModelOptions& options, const Readings& readings) {
  if (options.trainer == TrainerKind::kElbo) return 2000;
  // With a handful of readings the gradient is mostly sampling noise, and more steps only wander.
  const auto count =
      std::ranges::count_if(readings.value, [](double value) { return !std::isnan(value); });
  return static_cast<int>(std::min<int64_t>(10 * count, 250));
}

}  // namespace

TrainingProgress PartOf(const TrainingProgress& whole, int index, int count) {
  if (count == 1 || !whole) return whole;
  return [&whole, index, count](int done, int total) {
    const auto share = static_cast<int>(int64_t{kStepsPerJob} * done / std::max(total, 1));
    return whole(index * kStepsPerJob + share, count * kStepsPerJob);
  };
}

Candidate::Candidate(const Network& network, const ModelOptions& options, Encoding chosen)
    : encoding(std::move(chosen)),
      architecture(std::make_shared<Architecture>(network, options, encoding)),
      parameters(architecture->layout().Initial()) {}

Phases::Phases(Backend& backend, const ModelOptions& options, const Readings& readings,
               const TrainingProgress& progress)
    : backend_(backend),
      options_(options),
      progress_(progress),
      planned_(options.iterations > 0 ? options.iterations : DefaultIterations(options, readings)) {
}

std::unique_ptr<Trainer> Phases::MakeTrainer(Backend& backend, const Candidate& candidate,
                                             const Inputs& inputs) {
  if (!inputs.relations.empty()) {
    return std::make_unique<CensoredTrainer>(
        backend, *candidate.architecture, inputs, Stop(),
        [this, &backend, &candidate](const Inputs& substituted) {
          return MakeTrainer(backend, candidate, substituted);
        });
  }
  if (options_.trainer == TrainerKind::kElbo) {
    return std::make_unique<ElboTrainer>(backend, *candidate.architecture, inputs, options_,
                                         candidate.encoding.typical_change);
  }
  return std::make_unique<LikelihoodTrainer>(backend, *candidate.architecture, inputs);
}

absl::Status Phases::Run(Backend& backend, Phase phase, const Inputs& inputs, uint32_t seed,
                         Candidate& candidate) {
  const double pace = options_.trainer == TrainerKind::kElbo ? phase.pace / 2 : phase.pace;
  const std::unique_ptr<Trainer> trainer = MakeTrainer(backend, candidate, inputs);
  trainer->Resume(std::exchange(candidate.warm_start, {}));
  RETURN_IF_ERROR(trainer->Run(
      {Iterations(phase), pace, candidate.prior_scales,
       FrozenParameters(*candidate.architecture, candidate.encoding.unread), seed},
      [this] { return Report(1); }, candidate.parameters));
  candidate.warm_start = trainer->Save();
  return backend.status();
}

StopRequest Phases::Stop() {
  return [this] { return !Report(0).ok(); };
}

int Phases::Iterations(Phase phase) const {
  return std::max(1, static_cast<int>(std::lround(phase.share * planned_)));
}

absl::Status Phases::Report(int new_steps) {
  const std::lock_guard lock(mutex_);
  done_ += new_steps;
  return progress_ ? progress_(done_, total_) : absl::OkStatus();
}

}  // namespace stdgmrf
