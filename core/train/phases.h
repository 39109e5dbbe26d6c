// Runs the optimiser in phases, and counts their steps toward one total.
//
// A training has a planned number of steps. Each phase takes a share of them, starts Adam afresh,
// and lets its learning rate fall to zero.

#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "core/solve/conjugate_gradients.h"
#include "core/train/trainer.h"

namespace stdgmrf {

// Told of each training step. An error ends the training, which returns it.
using TrainingProgress = std::function<absl::Status(int done, int total)>;

inline constexpr int kStepsPerJob = 1000;

// For job `index` of `count` that run in turn: reports that many steps for each to `whole`, which
// must outlive it.
TrainingProgress PartOf(const TrainingProgress& whole, int index, int count);

struct Phase {
  double share;
  double pace;  // Multiplies the learning rates.
};

// An encoding's architecture, and parameters for it.
struct Candidate {
  Candidate(const Network& network, const ModelOptions& options, Encoding chosen);

  Encoding encoding;
  std::unique_ptr<const Architecture> architecture;
  std::vector<double> parameters;
  PriorScales prior_scales = kUnitPriorScales;
};

// Its arguments must outlive it.
class Phases {
 public:
  Phases(Backend& backend, const ModelOptions& options, const Readings& readings,
         const TrainingProgress& progress);

  Backend& backend() const { return backend_; }
  // Every phase must be planned before the first runs, so that the total never changes.
  void Plan(Phase phase) { total_ += Iterations(phase); }
  std::unique_ptr<Trainer> MakeTrainer(const Candidate& candidate, const Inputs& inputs,
                                       uint32_t seed) const;
  absl::Status Run(Phase phase, Trainer& trainer, Candidate& candidate);
  StopRequest Stop() const;

 private:
  int Iterations(Phase phase) const;
  absl::Status Report() const;

  Backend& backend_;
  const ModelOptions& options_;
  const TrainingProgress& progress_;
  int planned_;
  int total_ = 0;
  int done_ = 0;
};

}  // namespace stdgmrf
