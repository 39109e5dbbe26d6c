// The interface to a solver for the posterior N(W⁻¹η, W⁻¹) of a stretch of steps: its mean, joint
// samples and marginal variances. posterior_system.h defines W and η.
//
// A banded factor costs nodes³ a step, and is exact. Conjugate gradients cost the edges, times the
// iterations and samples. MakeSmoother picks the quicker for the network, or a mixture for a
// stacked model.

#pragma once

#include <memory>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/solve/conjugate_gradients.h"
#include "core/stats/moments.h"

namespace stdgmrf {

// The moments, and how the solve went.
struct SolvedMoments : Moments {
  CgReport report;         // The worst outcome of all batches, and their total iterations.
  int samples = 0;         // Behind each variance; zero if they are exact.
  int samples_needed = 0;  // To put the sd of these gaps within 5%, RMS.
};

// In place of a count of samples: as many as put the sd of the gaps within 5%, RMS.
inline constexpr int kEnoughSamples = 0;

// For stretches of one length. The back end and the architecture must outlive it.
class Smoother {
 public:
  virtual ~Smoother() = default;

  virtual Workspace& workspace() = 0;
  // The mean lane and a batch of zero-mean samples. It persists as the next solve's start.
  virtual FieldBuffer& solution() = 0;
  // Whether variances need no samples.
  virtual bool exact() const = 0;

  // `device_inputs` must last until the next call.
  virtual void Prepare(std::span<const double> parameters, const DeviceInputs& device_inputs) = 0;
  virtual CgReport SolveBatch(NoiseKey noise, const CgOptions& options) = 0;
  virtual absl::StatusOr<SolvedMoments> SolveMoments(int samples, uint32_t seed,
                                                     const CgOptions& options) = 0;
};

// To put the sd within 5%, RMS, both in the gaps and elsewhere. `sampled_share` gives the share of
// a cell's variance that is not known exactly.
int SamplesNeeded(const Workspace& workspace, const PosteriorSystem& system,
                  absl::FunctionRef<double(size_t cell)> sampled_share);
// The mean lanes of x, [step][node][strand].
std::vector<float> MeansOf(const Workspace& workspace, Field x);

inline int SamplesToTake(int needed, const CgOptions& options) {
  return needed > 2 * options.usual_samples ? needed : options.usual_samples;
}

// The banded factor's size, or zero where conjugate gradients are to be used.
int64_t BandedFactorBytes(const Network& network, const ModelOptions& options, int64_t steps,
                          int covariates);
// The same, for a spatial graph with this many nodes and entries in its pattern.
int64_t BandedFactorBytes(double nodes, double entries, const ModelOptions& options, int64_t steps,
                          int covariates);

std::unique_ptr<Smoother> MakeSmoother(Backend& backend, const Architecture& architecture,
                                       int steps);

}  // namespace stdgmrf
