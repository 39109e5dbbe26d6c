// Solves a record as it stood at an earlier time, to see what the live edge and a forecast would
// have said. Training calibrates on such replays, and evaluation scores them.

#pragma once

#include <vector>

#include "core/infer/posterior.h"

namespace stdgmrf {

// What stays the same from one replay to the next. All must outlive it.
struct Replayer {
  // The steps count from the first of the readings.
  struct Moment {
    int first = 0;  // The first step that is solved.
    int end = 0;    // No reading has arrived from this step on.
    int horizon = 0;
    // One node in kSilentShare, starting with this one, has sent nothing in the last steps.
    int first_silent = 0;
    int silent_steps = 0;
  };

  static constexpr int kSilentShare = 5;

  // The steps of both count from `moment.first`.
  Readings KnownAt(const Moment& moment) const;
  absl::StatusOr<Posterior> Solve(const Fit& fit, const Moment& moment) const;

  Backend& backend;
  const Network& network;
  const ModelOptions& options;
  const Readings& readings;
  const StopRequest& stop;
};

}  // namespace stdgmrf
