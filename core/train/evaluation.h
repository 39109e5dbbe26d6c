// Scores models on readings that their training never saw: a model against simple rules, and a
// retrained model against the one that it would replace.

#pragma once

#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/evaluate/predictions.h"
#include "core/train/train.h"

namespace stdgmrf {

// Lets `progress` stop a solve that follows a training, and keeps its reason. Both must outlive it.
StopRequest StopWhenRefused(const TrainingProgress& progress, absl::Status& reason);

struct Evaluation {
  Score model;
  Score linear;            // In time, between a sensor's own readings.
  Score inverse_distance;  // Squared, between the other sensors of the step.
};

// Hides blocks of the readings, trains afresh on the rest, and restores them. Without positions,
// the edge weights stand in for inverse distances.
absl::StatusOr<Evaluation> Evaluate(Backend& backend, const Network& network,
                                    const ModelOptions& options, const Readings& readings,
                                    const TrainingProgress& progress = nullptr);

// The same, for any way of training without the hidden readings and then predicting them.
using Restorer = absl::FunctionRef<absl::StatusOr<std::vector<Prediction>>(const CellMask& hidden)>;
absl::StatusOr<Evaluation> EvaluateRestorer(const Network& network, const ModelOptions& options,
                                            const Readings& readings, Restorer restore);

struct Challenge {
  Fit candidate;  // Its score is on the same readings as the incumbent's.
  Score incumbent;

  // With nothing to judge by, the model that has served stays.
  bool candidate_wins() const {
    return incumbent.count > 0 && candidate.score->crps <= incumbent.crps;
  }
};

// Trains from `incumbent`, without some blocks of the latest steps, and scores both on those. They
// start at `first_new_step`, the first that the incumbent has not seen, or earlier if that leaves
// too few steps or readings.
absl::StatusOr<Challenge> Retrain(Backend& backend, const Network& network,
                                  const ModelOptions& options, const Readings& readings,
                                  const Fit& incumbent, int64_t first_new_step,
                                  const TrainingProgress& progress = nullptr);

}  // namespace stdgmrf
