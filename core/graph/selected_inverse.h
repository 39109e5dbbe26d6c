// The log-determinant of a sparse matrix on a graph, and the entries of its inverse on that graph.
//
// With M = L D U and Z = M⁻¹, Takahashi's equations give Z from its last row and column backward:
//
//   Z_ij = -Σ_k Z_ik L_kj      Z_ji = -Σ_k U_jk Z_ki      Z_jj = 1 / D_j - Σ_k U_jk Z_kj
//
// Here i and k run over column j of L, and all the Z that they need lie within the factors'
// pattern. So a planar graph costs about nodes^1.5, where the whole inverse costs nodes³. Nothing
// is pivoted, which suits a matrix whose diagonal dominates. The last columns fill in, and are
// quicker to invert as a dense block.

#pragma once

#include <span>
#include <vector>

#include "core/graph/pattern.h"

namespace stdgmrf {

// Immutable. The pattern must outlive it.
class SelectedInverse {
 public:
  // Orders the nodes, and finds the factors' pattern.
  explicit SelectedInverse(const Pattern& pattern);

  // Whether an inversion is quick enough for every step of a training. It always is up to 500
  // nodes.
  static bool IsAffordable(const Pattern& pattern);

  // Replaces each entry (i, j) of M with the entry (j, i) of M⁻¹, which is ∂ log|det M| / ∂M_ij.
  // Returns log|det M|.
  double Invert(std::span<double> values) const;

 private:
  // Calls visit(a, b, c) for each pair of entries a < b in a column, where c is the entry that
  // joins their two rows.
  template <class Visit>
  void ForEachPair(int column, const Visit& visit) const;

  const Pattern& pattern_;
  std::vector<int> rank_;      // Each node's place in the order of elimination.
  Pattern factor_;             // Its rows are the columns of L below the diagonal, by rank.
  std::vector<int> entry_of_;  // For each of the pattern's edges, the factors' entry.
  int sparse_columns_ = 0;     // The rest are the dense block.
};

}  // namespace stdgmrf
