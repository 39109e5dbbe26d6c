#include "core/train/evaluation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/evaluate/baselines.h"
#include "core/train/chain_fit.h"

namespace stdgmrf {
namespace {

constexpr size_t kFewestToEvaluate = 10;
constexpr int kFewestRecentSteps = 12;
constexpr int kMostRecentSteps = 500;
constexpr uint32_t kFirstFreeFold = 6;  // Training takes the earlier ones for itself.

// Blocks of the first `sensors` sensors in the last `count` steps.
CellMask BlocksToHide(const Readings& sound, int count, int sensors, uint32_t seed) {
  CellMask visible = ReadCells(sound, count);
  // Hiding the only reading would leave nothing to learn from.
  if (visible.Count() < 2) visible.cells.assign(visible.cells.size(), false);
  return ChooseHeldOutCells(visible, sensors, seed + kFirstFreeFold);
}

absl::StatusOr<std::vector<Prediction>> PredictLatest(Backend& backend, const Network& network,
                                                      const ModelOptions& options, const Fit& fit,
                                                      const Readings& readings,
                                                      const CellMask& hidden,
                                                      const TrainingProgress& progress) {
  absl::Status stopped;
  auto predictions =
      Predict(backend, network, options, fit, readings, hidden, StopWhenRefused(progress, stopped));
  RETURN_IF_ERROR(stopped);
  return predictions;
}

}  // namespace

StopRequest StopWhenRefused(const TrainingProgress& progress, absl::Status& reason) {
  return [&] { return progress && !(reason = progress(1, 1)).ok(); };
}

absl::StatusOr<Evaluation> Evaluate(Backend& backend, const Network& network,
                                    const ModelOptions& options, const Readings& readings,
                                    const TrainingProgress& progress) {
  return EvaluateRestorer(
      network, options, readings,
      [&](const CellMask& hidden) -> absl::StatusOr<std::vector<Prediction>> {
        ASSIGN_OR_RETURN(const Fit fit,
                         Train(backend, network, options, Without(hidden, readings), progress));
        return PredictLatest(backend, network, options, fit, readings, hidden, progress);
      });
}

absl::StatusOr<Evaluation> EvaluateRestorer(const Network& network, const ModelOptions& options,
                                            const Readings& readings, Restorer restore) {
  readings.CheckShape(network.sensors());
  const Readings sound = SoundReadings(network, options, readings);
  const CellMask hidden = BlocksToHide(sound, readings.steps, network.nodes(), options.seed);
  if (hidden.Count() < kFewestToEvaluate) {
    return absl::FailedPreconditionError(absl::StrCat(
        "only ", hidden.Count(),
        " readings could be hidden, which is too few to judge by; write at least 120"));
  }
  Evaluation evaluation;
  ASSIGN_OR_RETURN(const std::vector<Prediction> predictions, restore(hidden));
  evaluation.model = ScoreOf(predictions);
  // In fairness, the simple rules are spared the broken readings too.
  const Readings visible = Without(hidden, sound);
  const Baselines baselines(network, visible);
  ScoreSum linear;
  ScoreSum inverse_distance;
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < network.nodes(); ++node) {
      if (!hidden.At(step, node)) continue;
      const double value = readings.value[readings.Index(step, node)];
      linear.Add(baselines.Linear(step, node), value);
      inverse_distance.Add(baselines.InverseDistance(step, node), value);
    }
  }
  evaluation.linear = linear.Mean();
  evaluation.inverse_distance = inverse_distance.Mean();
  return evaluation;
}

absl::StatusOr<Challenge> Retrain(Backend& backend, const Network& network,
                                  const ModelOptions& options, const Readings& readings,
                                  const Fit& incumbent, int64_t first_new_step,
                                  const TrainingProgress& progress) {
  readings.CheckShape(network.sensors());
  const Readings sound = SoundReadings(network, options, readings);
  const int64_t unseen = readings.first_step + readings.steps - first_new_step;
  CellMask hidden;
  for (int64_t recent = std::clamp<int64_t>(unseen, kFewestRecentSteps, kMostRecentSteps);
       hidden.Count() < kFewestToEvaluate && hidden.steps < readings.steps; recent *= 2) {
    hidden = BlocksToHide(sound, static_cast<int>(std::min<int64_t>(recent, readings.steps)),
                          network.sensors(), options.seed);
  }
  Challenge challenge;
  ASSIGN_OR_RETURN(challenge.candidate, Train(backend, network, options, Without(hidden, readings),
                                              progress, &incumbent));
  Fit& candidate = challenge.candidate;
  ASSIGN_OR_RETURN(auto predictions,
                   PredictLatest(backend, network, options, candidate, readings, hidden, progress));
  candidate.score = ScoreOf(predictions);
  ASSIGN_OR_RETURN(predictions,
                   PredictLatest(backend, network, options, incumbent, readings, hidden, progress));
  challenge.incumbent = ScoreOf(predictions);
  return challenge;
}

}  // namespace stdgmrf
