// Chooses a model's graph, scales and shrinkage, by how well they restore readings that are hidden.
//
// Close calls must not become coin tosses. Encodings race for a few steps, with a fixed seed, and
// the usual one wins a tie. The shrinkage is a matter of degree. A tight and a loose branch are
// trained from one start, and mixed with a weight that is smooth in their errors:
//
//   weight of the loose one = 1 / (1 + exp(-its gain / 0.025))
//
// The alternatives are a logarithm; each sensor's own scale, in a short history; no temporal edges,
// where readings change slowly; and neighbours from the readings. One is adopted if it gains 1%,
// beyond two standard errors, though the logarithm need only gain the 1%.

#pragma once

#include "absl/status/statusor.h"
#include "core/stats/hold_out.h"
#include "core/train/phases.h"

namespace stdgmrf {

// Neighbours from the readings can lie anywhere, which makes a large network's solves slow.
inline constexpr int kMostNodesForGraphRace = 1000;

// For a training that has too few readings, or too many nodes, to choose anything. It is untrained.
absl::StatusOr<Candidate> UsualCandidate(const Network& network, const ModelOptions& options,
                                         const Readings& sound);

// Plans its own phases, and trains on all the `sound` readings but the `hidden` ones.
absl::StatusOr<Candidate> Select(Phases& phases, const Network& network,
                                 const ModelOptions& options, const Readings& sound,
                                 const CellMask& hidden);

}  // namespace stdgmrf
