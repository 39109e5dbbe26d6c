#include "core/train/joint_training.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/check.h"
#include "base/status_macros.h"
#include "core/infer/joint_posterior.h"
#include "core/train/coupling_fit.h"

namespace stdgmrf {
namespace {

// Adds up the progress of trainings that run at once, and stops them all when one fails.
class SharedProgress {
 public:
  // They are the first `count` of `jobs`, as PartOf counts them.
  SharedProgress(const TrainingProgress& whole, int count, int jobs)
      : whole_(whole), jobs_(jobs), shares_(count) {}

  TrainingProgress Of(int index) {
    if (jobs_ == 1) return whole_;
    return [this, index](int done, int total) {
      const std::lock_guard lock(mutex_);
      shares_[index] = static_cast<int>(int64_t{kStepsPerJob} * done / std::max(total, 1));
      if (!status_.ok() || !whole_) return status_;
      return status_ = whole_(std::reduce(shares_.begin(), shares_.end()), jobs_ * kStepsPerJob);
    };
  }

  void Fail(const absl::Status& status) {
    const std::lock_guard lock(mutex_);
    status_.Update(status);
  }
  // Once all have ended: the first failure.
  const absl::Status& status() const { return status_; }

 private:
  const TrainingProgress& whole_;
  const int jobs_;
  std::mutex mutex_;
  std::vector<int> shares_;
  absl::Status status_;
};

// Says whose readings stand in the way of a training.
absl::Status Blamed(absl::Status status, const Quantities& quantities, int quantity) {
  if (quantities.size() == 1 || !absl::IsFailedPrecondition(status)) return status;
  return absl::FailedPreconditionError(absl::StrCat("in quantity ", quantity + 1, " of ",
                                                    quantities.size(), ", ", status.message()));
}

// Nothing if it has no readings. Without an incumbent, the challenge has only its candidate.
absl::StatusOr<std::optional<Challenge>> TrainComponent(
    Backend& backend, const Network& network, const ModelOptions& options, const Readings& readings,
    const Fit* incumbent, int64_t first_new_step, const TrainingProgress& progress) {
  if (std::ranges::all_of(readings.value, [](double value) { return std::isnan(value); }))
    return std::nullopt;
  if (incumbent != nullptr)
    return Retrain(backend, network, options, readings, *incumbent, first_new_step, progress);
  ASSIGN_OR_RETURN(Fit fit, Train(backend, network, options, readings, progress));
  return Challenge{std::move(fit)};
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
  std::vector<std::optional<Challenge>> challenges(count);
  SharedProgress shared(progress, count, jobs);
  backend.RunApart(count, [&](int component, Backend& apart) {
    const auto& [quantity, options] = quantities.components()[component];
    auto challenge = TrainComponent(apart, network, options,
                                    quantities.ComponentReadings(component, readings[quantity]),
                                    incumbent.Of(component), first_new_step, shared.Of(component));
    if (!challenge.ok()) return shared.Fail(Blamed(challenge.status(), quantities, quantity));
    challenges[component] = *std::move(challenge);
  });
  RETURN_IF_ERROR(shared.status());

  JointChallenge result = {.incumbent = std::vector<Score>(count)};
  JointFit& fit = result.candidate;
  fit.components.resize(count);
  std::vector<int> kept;
  for (int component = 0; component < count; ++component) {
    std::optional<Challenge>& challenge = challenges[component];
    const bool is_new = incumbent.Of(component) == nullptr;
    const bool wins = challenge && (is_new || challenge->candidate_wins());
    if (!wins && !is_new) kept.push_back(component);
    if (!challenge) continue;
    result.candidate_wins = result.candidate_wins || wins;
    result.incumbent[component] = challenge->incumbent;
    fit.components[component] = std::move(challenge->candidate);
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
