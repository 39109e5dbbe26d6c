// Preconditions W by its time lines: for each node, the banded block that couples its own steps,
// solved exactly. That removes the stiffness of precise readings and of long gaps in time, and
// leaves CG only the coupling between nodes.
//
// The blocks come from products with the prior itself, so every layer type is served alike. Nodes
// too far apart to interact share a probe, and a lane carries each probe.
//
// It serves a coarse level too, whose nodes are bumps on the graph; see coarse_correction.h.

#pragma once

#include <array>

#include "core/solve/coarse_basis.h"
#include "core/solve/posterior_system.h"

namespace stdgmrf {

class TimeLinePreconditioner {
 public:
  // The basis, if any, must outlive it.
  TimeLinePreconditioner(Workspace& workspace, const PosteriorSystem& system,
                         const CoarseBasis* basis = nullptr);

  // Measures the prior's part of the blocks. A stale measurement still preconditions, but only a
  // fresh one gives variances.
  void Measure();
  // Adds the observation term, and factors.
  void Factor();

  // out = M⁻¹ in, and inᵀout in `inner_products` if that is given. If not, `out` may be `in`.
  void AppendSolve(Program& program, Field in, Field out, double* inner_products = nullptr) const;

  // The bands of M⁻¹: each node's covariance in time, given all the other nodes.
  Table<float> Invert() const;
  Bands AsBands(const Table<float>& table) const;
  // For a caller that makes the substitutions itself, which it should not if they are chunked.
  Bands factor() const { return AsBands(factor_); }
  bool is_chunked() const { return chunk_length_ > 0; }

 private:
  // Adds the stages that read diag(G_aᵀ G_b) for every pair of lags.
  void AppendProbe(Pass& pass, StepRange steps, ProbeColours colours);
  void AppendInitialProbe(Pass& pass, StepRange steps, ProbeColours colours);
  // These go from and to the basis. `spare` is overwritten.
  void AppendWriteProbe(Pass& pass, StepRange steps, ProbeColours colours, Field out,
                        Field spare) const;
  void AppendReadProbe(Pass& pass, StepRange steps, ReadProbe read, Field spare) const;
  ChunkedSweep Sweep(bool backward) const;

  Workspace& workspace_;
  const PosteriorSystem& system_;
  const Prior& prior_;
  const CoarseBasis* basis_;
  const int rows_;
  bool varies_ = false;
  int batches_ = 0;
  Buffer<int> colours_;
  Table<float> initial_;
  Table<float> lag_pairs_;
  Table<float> factor_;
  Buffer<double> unused_sums_;
  int chunk_length_ = 0;                         // Zero where each line is solved from end to end.
  std::array<Table<float>, 2> chunk_responses_;  // Forward, and backward.
};

}  // namespace stdgmrf
