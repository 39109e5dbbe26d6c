// Chooses the few nodes that tell most about another, one at a time.
//
// Each candidate has a closeness to the node: an edge's weight, a correlation, or minus a distance.
// If the candidates are taken to be unrelated, the closest are chosen. Given their covariances C,
// and their covariances c with the node as the closeness, each choice is the candidate that
// explains most of what the earlier ones leave:
//
//   argmax_j Cov(node, j | chosen)² / Var(j | chosen)
//
// This is forward selection, done as a Cholesky factorisation of C with that choice of pivots. The
// closest alone would all lie upstream on one river, and miss its tributary.

#pragma once

#include <functional>
#include <vector>

#include "core/graph/pattern.h"

namespace stdgmrf {

struct Neighbour {
  int node;
  double closeness;
};

// How alike the candidates are among themselves.
struct Redundancy {
  std::function<double(int node, int other)> covariance;  // Null if they are unrelated.
  double ridge = 0;                                       // Positive. It is added to each variance.
};

// At most `count`, the most telling first. Of two that tie, the earlier candidate wins.
std::vector<Neighbour> ChooseNeighbours(const std::vector<Neighbour>& candidates, int count,
                                        const Redundancy& redundancy = {});

// Candidates for a search that cannot afford all pairs. They are all the other nodes if there are
// at most `most`, and otherwise as many as that of those that are fewest edges away.
std::vector<int> NodesAround(const Pattern& pattern, int node, int most);

}  // namespace stdgmrf
