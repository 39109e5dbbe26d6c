// The stage "solve" of chain.h: the exact posterior of the readings that pass review.

#pragma once

#include "core/infer/chain.h"

namespace stdgmrf {

// `posterior` has all but its moments. Fills those in, and reviews its faults.
// Given an `earlier` one, solves as few of its steps as will do.
absl::Status SolveAndReviewFaults(Backend& backend, const Architecture& architecture,
                                  const ChainFit& chain, const Readings& readings,
                                  const StopRequest& stop, const Posterior* earlier,
                                  Posterior& posterior);

// Makes the inputs follow the faults, clears the volatility, and fails unless the moments are
// finite.
absl::Status FinishReview(Posterior& posterior);

}  // namespace stdgmrf
