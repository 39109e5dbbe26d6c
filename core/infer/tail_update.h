// Brings a posterior up to date by solving only its latest steps.
//
// A reading's effect fades with distance in time. So the steps from well before the first changed
// one are solved again, with their start pinned to the earlier means:
//
//   ... earlier ... | pin ... | seam ... | first change ... new steps
//
// At the seam, the effects of both the pin and the change must have faded, so the new estimates
// have to match the old. If they do not, it tries again from further back.

#pragma once

#include "absl/functional/function_ref.h"
#include "core/infer/chain.h"

namespace stdgmrf {

// The steps of a posterior from `begin` on, with all but their moments.
Posterior UnsolvedTail(const Posterior& whole, int begin);

// The steps of `whole` at which it changes from one solve to the other.
struct SpliceSteps {
  int means;
  int rest;  // The variances, residuals and faults.
};

// Gives `whole` the moments and faults of `head`, which covers its first steps, and then those of
// `tail`, which covers its last.
void Splice(const Posterior& head, const Posterior& tail, SpliceSteps at, Posterior& whole);

// Fills in the moments of a posterior for these readings, and reviews its faults from a step on.
// Any means that it has are a guess to start from.
using SolveAndReview =
    absl::FunctionRef<absl::Status(const Readings&, int first_reviewed, Posterior&)>;

// `posterior` has all but its moments, and its inputs still hold every reading. Returns false,
// changing nothing, if it has to be solved whole.
absl::StatusOr<bool> UpdateTail(const Posterior& earlier, const Readings& readings, int order,
                                SolveAndReview solve, Posterior& posterior);

}  // namespace stdgmrf
