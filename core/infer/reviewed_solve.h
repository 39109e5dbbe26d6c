// Stages 2 to 4 of the chain in posterior.h: the exact posterior of the readings that pass review.

#pragma once

#include "core/infer/posterior.h"

namespace stdgmrf {

// `posterior` has all but its moments. Fills those in, and reviews its faults.
// Given an `earlier` one, solves as few of its steps as will do.
absl::Status SolveAndReviewFaults(Backend& backend, const Architecture& architecture,
                                  const Corrections& corrections, const Readings& readings,
                                  const StopRequest& stop, const Posterior* earlier,
                                  Posterior& posterior);

// Makes the inputs and the volatility follow the faults, and fails unless the moments are finite.
absl::Status FinishReview(const Architecture& architecture, const Corrections& corrections,
                          Posterior& posterior);

}  // namespace stdgmrf
