// Brings a posterior up to date by solving only its latest steps.
//
// A reading's effect fades with distance in time. So the steps from well before the first changed
// one are solved again, with their start pinned to the earlier means. Half-way between the pin and
// the change lies a seam, where both must have faded: the new estimates have to match the old.

#pragma once

#include <optional>

#include "absl/functional/function_ref.h"
#include "core/infer/posterior.h"

namespace stdgmrf {

// Fills in the moments of a posterior for these readings, and reviews its faults.
using SolveAndReview = absl::FunctionRef<absl::Status(const Readings&, Posterior&)>;

// `posterior` has all but its moments, and its inputs still hold every reading. Returns false,
// changing nothing, if it has to be solved whole.
absl::StatusOr<bool> UpdateTail(const Posterior& earlier, const Readings& readings, int order,
                                SolveAndReview solve, Posterior& posterior);

}  // namespace stdgmrf
