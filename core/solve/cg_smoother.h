// Solves a network of any size by conjugate gradients, without forming a matrix.
//
// Variances are Rao-Blackwellised over whole time lines. For the steps x_i of node i,
//
//   Var(x_i) = W_ii⁻¹ + Var(E[x_i | all other nodes])
//
// The first term is known exactly, so only the second is left to the samples.

#pragma once

#include <optional>

#include "core/solve/smoother.h"

namespace stdgmrf {

class CgSmoother final : public Smoother {
 public:
  // With several strands it gives no moments, and has no coarse levels.
  CgSmoother(Backend& backend, const Architecture& architecture, int steps, int strands = 1);

  Workspace& workspace() override { return workspace_; }
  FieldBuffer& solution() override { return cg_.solution(); }
  bool exact() const override { return false; }
  PosteriorSystem& system() { return system_; }
  ConjugateGradients& cg() { return cg_; }

  void Prepare(std::span<const double> parameters, const DeviceInputs& device_inputs) override;
  // For training, with the system's own parameters. A recent measurement of the preconditioner's
  // blocks will do there.
  void PrepareToTrain(const DeviceInputs& device_inputs, bool measures);

  // Brings in the coarse levels, and then regularised CG, if need be.
  CgReport SolveBatch(NoiseKey noise, const CgOptions& options) override;
  absl::StatusOr<SolvedMoments> SolveMoments(int samples, uint32_t seed,
                                             const CgOptions& options) override;

  // [step][node][strand]
  absl::StatusOr<std::vector<float>> SolveMeans(const CgOptions& options);

 private:
  Workspace workspace_;
  PosteriorSystem system_;
  TimeLinePreconditioner preconditioner_;
  std::optional<CoarseCorrection> coarse_;  // From the first slow solve on.
  ConjugateGradients cg_;
};

}  // namespace stdgmrf
