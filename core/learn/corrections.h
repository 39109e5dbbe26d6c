// Fits what the corrections to the exact posterior need, once, from the training's readings.
//
// It solves those readings without any correction, and measures on that posterior each node's
// baselines, the usual size of a residual, the variogram and the site lines. It also measures how
// long the learned dynamics remember, which is the context that every later solve needs.

#pragma once

#include "core/infer/posterior.h"

namespace stdgmrf {

// For the encoding and the parameters of `fit`. The readings still have their suspects.
absl::StatusOr<Corrections> FitCorrections(Backend& backend, const Network& network,
                                           const ModelOptions& options, Fit fit,
                                           const Readings& readings,
                                           const StopRequest& stop = nullptr);

}  // namespace stdgmrf
