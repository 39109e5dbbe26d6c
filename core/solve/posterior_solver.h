// The posterior mean, samples and marginal variances of a stretch of steps.
//
// Variances are Rao-Blackwellised over whole time lines: given all other nodes, a node's covariance
// in time is known exactly, so only the variance of its conditional mean is left to the samples.

#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/solve/conjugate_gradients.h"

namespace stdgmrf {

// Standardised, and laid out [step][node].
struct Moments {
  std::vector<float> mean;
  std::vector<float> variance;
  CgReport report;  // The worst outcome of all batches, and their total iterations.
};

// Everything that solving needs, for stretches of one length. The back end and the architecture
// must outlive it.
class PosteriorSolver {
 public:
  PosteriorSolver(Backend& backend, const Architecture& architecture, int steps);

  Workspace& workspace() { return workspace_; }
  PosteriorSystem& system() { return system_; }
  ConjugateGradients& cg() { return cg_; }

  // `evidence` must last until the next call. Training may keep a recent measurement of the
  // preconditioner's blocks.
  void Prepare(std::span<const double> parameters, const Evidence& evidence, bool measure = true);

  // Solves for the mean and one batch of zero-mean samples, which it leaves in cg().solution().
  // Falls back on regularised CG if need be.
  CgReport SolveBatch(NoiseKey noise, const CgOptions& options);

  absl::StatusOr<Moments> SolveMoments(int samples, uint32_t seed, const CgOptions& options);

 private:
  Workspace workspace_;
  PosteriorSystem system_;
  TimeLinePreconditioner preconditioner_;
  ConjugateGradients cg_;
};

}  // namespace stdgmrf
