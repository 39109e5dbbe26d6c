// Finds how many steps of context a solve needs beside the steps that it answers for.
//
// Cutting a span disturbs the state at the cut. The disturbance δ travels with the dynamics, and
// each reading takes away its node's share K of it, as in a Kalman filter:
//
//   δ_k = (1 - K_k) Σ_τ F_τ δ_{k-τ}
//
// The context is long enough once δ has faded to a hundredth across it. The same holds on the later
// side, since what a late reading says of an early state goes through the same correlation. A
// well-read network forgets in a few steps, whereas one in an outage takes the fit's whole reach.
//
// That gives a cell one answer in every span, with these exceptions:
//
//   - The context ends at 2,000 steps or a million cells, and is shortened if the solve would take
//     over half the memory budget. A silence of 10,000 steps starts a new record.
//   - The live edge and forecasts are corrected only at the end of the record. If its last steps
//     hold nothing but faulty readings, a question that stops short of them goes without.
//   - A residual within the solver's tolerance of a threshold can fall either way.
//   - A span whose gaps need over twice the samples that training needed takes more, and its sd
//     then differs by a few percent.

#pragma once

#include <vector>

#include "absl/functional/function_ref.h"
#include "core/infer/chain.h"

namespace stdgmrf {

// K for each node. The mean of v / r at its readings is used, which errs low.
std::vector<double> FitGains(const Estimates& estimates);

// The inputs of these readings, as the screen leaves them before any review.
Inputs SoundInputs(const Network& network, const ModelOptions& options, const Fit& fit,
                   const Readings& readings);

// Gives this many steps next to one side of the span, in order of time.
using ContextLoader = absl::FunctionRef<absl::StatusOr<Inputs>(int steps)>;

// At most `most`. Tries ever longer contexts, so it loads little more than is needed.
absl::StatusOr<int> ContextSteps(Backend& backend, const Network& network,
                                 const ModelOptions& options, const Fit& fit, int most,
                                 ContextLoader load);

}  // namespace stdgmrf
