// Runs the optimiser in phases, and counts their steps toward one total.
//
// A training has a planned number of steps. Each phase takes a share of them, starts Adam afresh,
// and lets its learning rate fall to zero.

#pragma once

#include <functional>
#include <memory>
#include <mutex>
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
  std::shared_ptr<const Architecture> architecture;
  std::vector<double> parameters;
  PriorScales prior_scales = kUnitPriorScales;
  WarmStart warm_start;  // From its last phase.
};

// Its arguments must outlive it.
class Phases {
 public:
  Phases(Backend& backend, const ModelOptions& options, const Readings& readings,
         const TrainingProgress& progress);

  Backend& backend() const { return backend_; }
  // Every phase must be planned before the first runs, so that the total never changes.
  void Plan(Phase phase) { total_ += Iterations(phase); }
  // Different candidates may run at once, each on a back end of its own.
  absl::Status Run(Backend& backend, Phase phase, const Inputs& inputs, uint32_t seed,
                   Candidate& candidate);
  StopRequest Stop();

 private:
  std::unique_ptr<Trainer> MakeTrainer(Backend& backend, const Candidate& candidate,
                                       const Inputs& inputs);
  int Iterations(Phase phase) const;
  absl::Status Report(int new_steps);

  Backend& backend_;
  const ModelOptions& options_;
  const TrainingProgress& progress_;
  int planned_;
  int total_ = 0;
  std::mutex mutex_;  // Held while progress is reported.
  int done_ = 0;
};

}  // namespace stdgmrf
