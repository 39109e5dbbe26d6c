#include "core/learn/joint_training.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/check.h"
#include "base/status_macros.h"
#include "core/infer/joint_posterior.h"
#include "core/learn/coupling_fit.h"

namespace stdgmrf {
namespace {

// Says whose readings stand in the way of a training.
template <class Result>
absl::StatusOr<Result> Blamed(absl::StatusOr<Result> result, const Quantities& quantities,
                              int quantity) {
  if (quantities.size() == 1 || !absl::IsFailedPrecondition(result.status())) return result;
  return absl::FailedPreconditionError(absl::StrCat(
      "in quantity ", quantity + 1, " of ", quantities.size(), ", ", result.status().message()));
}

}  // namespace

absl::StatusOr<JointChallenge> RetrainJointly(Backend& backend, const Network& network,
                                              const Quantities& quantities,
                                              std::span<const Readings> readings,
                                              const JointFit& incumbent, int64_t first_new_step,
                                              const TrainingProgress& progress) {
  STDGMRF_CHECK(std::ssize(readings) == quantities.size());
  const auto count = static_cast<int>(quantities.components().size());
  const int jobs = count + (quantities.size() > 1 ? 1 : 0);
  JointChallenge result = {.incumbent = std::vector<Score>(count)};
  JointFit& fit = result.candidate;
  fit.components.resize(count);
  std::vector<int> kept;
  for (int component = 0; component < count; ++component) {
    const auto& [quantity, options] = quantities.components()[component];
    const Readings own = quantities.ComponentReadings(component, readings[quantity]);
    const TrainingProgress part = PartOf(progress, component, jobs);
    const Fit* old = incumbent.Of(component);
    if (std::ranges::all_of(own.value, [](double value) { return std::isnan(value); })) {
      if (old != nullptr) kept.push_back(component);
    } else if (old == nullptr) {
      ASSIGN_OR_RETURN(fit.components[component],
                       Blamed(Train(backend, network, options, own, part), quantities, quantity));
      result.candidate_wins = true;
    } else {
      ASSIGN_OR_RETURN(Challenge challenge,
                       Blamed(Retrain(backend, network, options, own, *old, first_new_step, part),
                              quantities, quantity));
      if (!challenge.candidate_wins()) kept.push_back(component);
      result.candidate_wins = result.candidate_wins || challenge.candidate_wins();
      result.incumbent[component] = challenge.incumbent;
      fit.components[component] = std::move(challenge.candidate);
    }
  }
  if (std::ranges::count(fit.components, true, &std::optional<Fit>::has_value) == 0)
    return absl::FailedPreconditionError("there are no readings to learn from; write some first");
  for (const int component : kept) {
    // A candidate that lost is stored as it was trained, and can be pinned.
    if (!result.candidate_wins && fit.components[component]) continue;
    fit.components[component] = *incumbent.Of(component);
    fit.components[component]->score = result.incumbent[component];
  }
  if (CanCouple(quantities, fit)) {
    RETURN_IF_ERROR(
        FitCoupling(backend, network, quantities, readings, PartOf(progress, count, jobs), fit));
  }
  return result;
}

absl::StatusOr<JointFit> TrainJointly(Backend& backend, const Network& network,
                                      const Quantities& quantities,
                                      std::span<const Readings> readings,
                                      const TrainingProgress& progress) {
  ASSIGN_OR_RETURN(JointChallenge challenge,
                   RetrainJointly(backend, network, quantities, readings, /*incumbent=*/{},
                                  /*first_new_step=*/0, progress));
  return std::move(challenge.candidate);
}

absl::StatusOr<Evaluation> EvaluateJointly(Backend& backend, const Network& network,
                                           const Quantities& quantities,
                                           std::span<const Readings> readings, int quantity,
                                           const TrainingProgress& progress) {
  STDGMRF_CHECK(!quantities[quantity].circle);
  const int component = quantities.FirstComponent(quantity);
  const ModelOptions& options = quantities.components()[component].options;
  if (quantities.size() == 1) return Evaluate(backend, network, options, readings[0], progress);
  const auto restore = [&](const CellMask& hidden) -> absl::StatusOr<std::vector<Prediction>> {
    std::vector<Readings> visible(readings.begin(), readings.end());
    visible[quantity] = Without(hidden, readings[quantity]);
    ASSIGN_OR_RETURN(const JointFit fit,
                     TrainJointly(backend, network, quantities, visible, progress));
    absl::Status stopped;
    const absl::StatusOr<JointPosterior> posterior = SolveJointPosterior(
        backend, network, quantities, fit, visible, StopWhenRefused(progress, stopped));
    RETURN_IF_ERROR(stopped);
    RETURN_IF_ERROR(posterior.status());
    return PredictionsOf(network, *posterior->components[component], readings[quantity], hidden);
  };
  return EvaluateRestorer(network, options, readings[quantity], restore);
}

}  // namespace stdgmrf
