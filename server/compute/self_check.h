// Compares a back end with a trusted one, by training and solving a made-up network on both.

#pragma once

#include "absl/status/statusor.h"
#include "core/backend/backend.h"
#include "core/model/options.h"

namespace stdgmrf {

struct CheckProblem {
  int side = 4;  // Of a square of sensors.
  int steps = 12;
  ModelOptions options = {.iterations = 5, .always_iterate = true, .samples = kSampleLanes};
};

struct CheckResult {
  // Of training and solving.
  double trusted_seconds = 0;
  double candidate_seconds = 0;
  double difference = 0;  // The largest, of any mean or sd, in units of that cell's sd.
};

// Fails if the candidate does, or if it differs by more than rounding and the solver's tolerance.
absl::StatusOr<CheckResult> CheckBackend(Backend& candidate, Backend& trusted,
                                         const CheckProblem& problem = {});

}  // namespace stdgmrf
