#include "core/learn/evaluation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/infer/posterior.h"
#include "core/learn/baselines.h"
#include "core/learn/held_out_cells.h"

namespace stdgmrf {
namespace {

constexpr size_t kFewestToEvaluate = 10;
constexpr int kFewestRecentSteps = 12;
constexpr int kMostRecentSteps = 500;
constexpr int kContextSteps = 48;
constexpr uint32_t kFirstFreeFold = 6;  // Training takes the earlier ones for itself.

struct HiddenReading {
  int64_t step;  // Absolute.
  int node;
  double value;
};

// Takes blocks out of the last `count` steps. What looks broken is no test, so it stays.
std::vector<HiddenReading> Hide(const Network& network, const ModelOptions& options, int count,
                                uint32_t fold, Readings& readings) {
  const std::vector<Fault> suspects = options.screens() ? FindSuspects(network, readings)
                                                        : std::vector<Fault>(readings.value.size());
  const int begin = readings.steps - count;
  CellMask visible = {count, readings.sensors};
  for (size_t cell = readings.Index(begin, 0); cell < readings.value.size(); ++cell) {
    visible.cells.push_back(!std::isnan(readings.value[cell]) && suspects[cell] == Fault::kNone);
  }
  std::vector<HiddenReading> hidden;
  // Hiding the only reading would leave nothing to learn from.
  if (std::ranges::count(visible.cells, true) < 2) return hidden;
  const CellMask hide = ChooseHeldOutCells(visible, network.nodes(), fold);
  for (int step = begin; step < readings.steps; ++step) {
    for (int node = 0; node < network.nodes(); ++node) {
      if (!hide.At(step - begin, node)) continue;
      hidden.push_back({readings.first_step + step, node,
                        std::exchange(readings.value[readings.Index(step, node)], kNoValue)});
    }
  }
  return hidden;
}

absl::StatusOr<Score> ScoreFit(Backend& backend, const Network& network,
                               const ModelOptions& options, const Fit& fit,
                               const Readings& readings, const std::vector<HiddenReading>& hidden,
                               const TrainingProgress& progress) {
  absl::Status stopped;
  const absl::StatusOr<Posterior> posterior =
      SolvePosterior(backend, network, options, fit, readings,
                     [&] { return progress && !(stopped = progress(1, 1)).ok(); });
  RETURN_IF_ERROR(stopped);
  RETURN_IF_ERROR(posterior.status());
  ScoreSum sum;
  for (const auto& [step, node, value] : hidden) {
    const Gaussian own =
        posterior->Standardised(static_cast<int>(step - readings.first_step), node, true);
    sum.Add(posterior->transform, own.mean, own.sd, value);
  }
  return sum.Mean();
}

}  // namespace

absl::StatusOr<Evaluation> Evaluate(Backend& backend, const Network& network,
                                    const Positions& positions, const ModelOptions& options,
                                    const Readings& readings, const TrainingProgress& progress) {
  readings.CheckShape(network.sensors());
  Readings visible = readings;

  const std::vector<HiddenReading> hidden =
      Hide(network, options, readings.steps, options.seed + kFirstFreeFold, visible);
  if (hidden.size() < kFewestToEvaluate) {
    return absl::FailedPreconditionError(absl::StrCat(
        "only ", hidden.size(),
        " readings could be hidden, which is too few to judge by; write at least 120"));
  }
  Evaluation evaluation;
  ASSIGN_OR_RETURN(const Fit fit, Train(backend, network, options, visible, progress));
  ASSIGN_OR_RETURN(evaluation.model,
                   ScoreFit(backend, network, options, fit, visible, hidden, progress));
  // In fairness, the simple rules are spared the broken readings too.
  if (options.screens()) visible = WithoutSuspects(visible, FindSuspects(network, visible));
  const Baselines baselines(network, positions, visible);
  ScoreSum linear;
  ScoreSum inverse_distance;
  for (const auto& [step, node, value] : hidden) {
    const int own = static_cast<int>(step - readings.first_step);
    linear.Add(baselines.Linear(own, node), value);
    inverse_distance.Add(baselines.InverseDistance(own, node), value);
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
  const int64_t unseen = readings.first_step + readings.steps - first_new_step;
  const int recent =
      std::min(readings.steps,
               static_cast<int>(std::clamp<int64_t>(unseen, kFewestRecentSteps, kMostRecentSteps)));
  Readings visible = readings;
  const std::vector<HiddenReading> hidden =
      Hide(network, options, recent, options.seed + kFirstFreeFold, visible);
  Challenge challenge;
  ASSIGN_OR_RETURN(challenge.candidate,
                   Train(backend, network, options, visible, progress, &incumbent));
  const Readings tail = visible.Last(std::min(readings.steps, recent + kContextSteps));
  ASSIGN_OR_RETURN(
      challenge.candidate.score,
      ScoreFit(backend, network, options, challenge.candidate, tail, hidden, progress));
  ASSIGN_OR_RETURN(challenge.incumbent,
                   ScoreFit(backend, network, options, incumbent, tail, hidden, progress));
  return challenge;
}

}  // namespace stdgmrf
