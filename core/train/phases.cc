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
      architecture(std::make_unique<Architecture>(network, options, encoding)),
      parameters(architecture->layout().Initial()) {}

Phases::Phases(Backend& backend, const ModelOptions& options, const Readings& readings,
               const TrainingProgress& progress)
    : backend_(backend),
      options_(options),
      progress_(progress),
      planned_(options.iterations > 0 ? options.iterations : DefaultIterations(options, readings)) {
}

std::unique_ptr<Trainer> Phases::MakeTrainer(const Candidate& candidate, const Inputs& inputs,
                                             uint32_t seed) const {
  if (!inputs.relations.empty()) {
    return std::make_unique<CensoredTrainer>(backend_, *candidate.architecture, inputs, Stop(),
                                             [this, &candidate, seed](const Inputs& substituted) {
                                               return MakeTrainer(candidate, substituted, seed);
                                             });
  }
  if (options_.trainer == TrainerKind::kElbo) {
    return std::make_unique<ElboTrainer>(backend_, *candidate.architecture, inputs, options_,
                                         candidate.encoding.typical_change);
  }
  return std::make_unique<LikelihoodTrainer>(backend_, *candidate.architecture, inputs, seed);
}

absl::Status Phases::Run(Phase phase, Trainer& trainer, Candidate& candidate) {
  const double pace = options_.trainer == TrainerKind::kElbo ? phase.pace / 2 : phase.pace;
  return trainer.Run(
      {Iterations(phase), pace, candidate.prior_scales,
       FrozenParameters(*candidate.architecture, candidate.encoding.unread)},
      [this] { return ++done_, Report(); }, candidate.parameters);
}

StopRequest Phases::Stop() const {
  return [this] { return !Report().ok(); };
}

int Phases::Iterations(Phase phase) const {
  return std::max(1, static_cast<int>(std::lround(phase.share * planned_)));
}

absl::Status Phases::Report() const {
  return progress_ ? progress_(done_, total_) : absl::OkStatus();
}

}  // namespace stdgmrf
