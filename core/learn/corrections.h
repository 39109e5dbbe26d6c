// Makes learned parameters ready to serve: damps their dynamics, and fits what the corrections to
// the exact posterior need, once, from the training's readings.
//
// It solves those readings without any correction, and measures on that posterior each node's
// baselines, the usual size of a residual, the variogram and the site lines. It also measures how
// long the learned dynamics remember, which is the context that every later solve needs.

#pragma once

#include "core/infer/posterior.h"

namespace stdgmrf {

// Less their suspects, and within the range. What looks broken is neither learned from, nor hidden
// or scored in a test.
Readings SoundReadings(const Network& network, const ModelOptions& options,
                       const Readings& readings);

enum class FitUse {
  kGapsOnly,       // Does without the live edge and forecasts, which cost most.
  kStoredVersion,  // Keeps the answers that it gave, except that far forecasts settle.
  kServing
};

// Replaces the fit's damping and corrections. The readings still have their suspects.
absl::StatusOr<Fit> WithCorrections(Backend& backend, const Network& network,
                                    const ModelOptions& options, Fit fit, const Readings& readings,
                                    FitUse use, const StopRequest& stop = nullptr);

}  // namespace stdgmrf
