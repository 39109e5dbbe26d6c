// Trains a model of one or several quantities: each component as in train.h, and then the coupling
// as in coupling_fit.h. `readings` always has those of each quantity, on the same steps.
// `progress` may be called from several threads, though never from two at once.

#pragma once

#include <span>
#include <vector>

#include "core/infer/joint_fit.h"
#include "core/train/evaluation.h"

namespace stdgmrf {

// A quantity without readings gets no fit. Fails if none has any.
absl::StatusOr<JointFit> TrainJointly(Backend& backend, const Network& network,
                                      const Quantities& quantities,
                                      std::span<const Readings> readings,
                                      const TrainingProgress& progress = nullptr);

struct JointChallenge {
  JointFit candidate;
  bool candidate_wins = false;
  std::vector<Score> incumbent;  // For each component. Without a trial, its count is zero.
};

// Each component meets its incumbent as in Retrain. The candidate wins if any of them does, or is
// new. It then takes over the incumbents that held their ground, so no quantity gets worse.
absl::StatusOr<JointChallenge> RetrainJointly(Backend& backend, const Network& network,
                                              const Quantities& quantities,
                                              std::span<const Readings> readings,
                                              const JointFit& incumbent, int64_t first_new_step,
                                              const TrainingProgress& progress = nullptr);

// As Evaluate, for one quantity that is no direction. The others hide nothing.
absl::StatusOr<Evaluation> EvaluateJointly(Backend& backend, const Network& network,
                                           const Quantities& quantities,
                                           std::span<const Readings> readings, int quantity,
                                           const TrainingProgress& progress = nullptr);

}  // namespace stdgmrf
