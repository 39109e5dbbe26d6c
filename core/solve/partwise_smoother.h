// Solves a stacked model that is too large for one banded factor, though each of its parts is not.
//
// It is conjugate gradients, preconditioned by the factors of the parts' blocks of W. What is left
// is the coupling, so the iterations depend on how strong that is, and not on how hard the parts
// are. Variances are Rao-Blackwellised over whole parts. For the cells x_p of part p,
//
//   Var(x_p) = W_pp⁻¹ + Var(E[x_p | all other parts])
//
// The first term is known exactly, so only the second is left to the samples.

#pragma once

#include "core/solve/block_factors.h"
#include "core/solve/smoother.h"

namespace stdgmrf {

class PartwiseSmoother final : public Smoother {
 public:
  PartwiseSmoother(Backend& backend, const Architecture& architecture, int steps);

  Workspace& workspace() override { return workspace_; }
  FieldBuffer& solution() override { return x_; }
  bool exact() const override { return false; }

  void Prepare(std::span<const double> parameters, const DeviceInputs& device_inputs) override;
  CgReport SolveBatch(NoiseKey noise, const CgOptions& options) override;
  absl::StatusOr<SolvedMoments> SolveMoments(int samples, uint32_t seed,
                                             const CgOptions& options) override;

 private:
  using Lanes = std::vector<float>;

  // W times what `in` holds.
  Lanes Product(const FieldBuffer& in);
  Lanes Preconditioned(Lanes lanes) const;
  // Some iterations from the true residual. Returns whether that already met the tolerances, or the
  // solve failed.
  bool Restart(NoiseKey noise, const CgOptions& options, CgReport& report);

  Workspace workspace_;
  PosteriorSystem system_;
  BlockFactors factors_;
  bool factored_ = false;
  FieldBuffer x_;
  FieldBuffer in_;
  FieldBuffer out_;
};

}  // namespace stdgmrf
