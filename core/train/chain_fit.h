// Makes learned parameters ready to serve, by fitting what the stages of infer/chain.h need.
//
// It damps the dynamics, and solves the training's readings once, without any correction. On that
// posterior it measures how long the dynamics remember, which is the context that every later solve
// needs, and fits each correction and the screen.

#pragma once

#include "core/infer/chain.h"

namespace stdgmrf {

// Replaces the fit's damping and chain. `answer`, if given, gets what the result says of these
// readings, roughly and without a review. That saves a second solve.
absl::StatusOr<Fit> WithChainFitted(Backend& backend, const Network& network,
                                    const ModelOptions& options, Fit fit, const SoundRecord& record,
                                    FitUse use, const StopRequest& stop = nullptr,
                                    HoldOut hold_out = {}, Posterior* answer = nullptr);

}  // namespace stdgmrf
