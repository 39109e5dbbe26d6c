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
  // With several strands it serves training alone, through cg().
  CgSmoother(Backend& backend, const Architecture& architecture, int steps, int strands = 1);

  Workspace& workspace() override { return workspace_; }
  FieldBuffer& solution() override { return cg_.solution(); }
  bool exact() const override { return false; }
  PosteriorSystem& system() { return system_; }
  ConjugateGradients& cg() { return cg_; }

  void Prepare(std::span<const double> parameters, const DeviceInputs& device_inputs) override;
  // For training, where a recent measurement of the preconditioner's blocks will do.
  void PrepareRoughly(std::span<const double> parameters, const DeviceInputs& device_inputs);

  // Brings in the coarse levels, and then regularised CG, if need be.
  CgReport SolveBatch(NoiseKey noise, const CgOptions& options) override;
  absl::StatusOr<SolvedMoments> SolveMoments(int samples, uint32_t seed,
                                             const CgOptions& options) override;

 private:
  Workspace workspace_;
  PosteriorSystem system_;
  TimeLinePreconditioner preconditioner_;
  std::optional<CoarseCorrection> coarse_;  // From the first slow solve on.
  ConjugateGradients cg_;
  bool settled_ = false;  // Whether a batch has been solved since Prepare.
};

}  // namespace stdgmrf
