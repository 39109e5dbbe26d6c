// From readings and a fitted model to an estimate for every cell.

#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/adjust/estimates.h"
#include "core/data/suspects.h"
#include "core/infer/fit.h"
#include "core/solve/smoother.h"

namespace stdgmrf {

// Owns all that it needs, and no back end's memory.
struct Posterior : Estimates {
  std::vector<double> parameters;
  CgReport report;
  int samples = 0;  // Behind each variance; zero if they are exact.
};

// Given an `earlier` posterior of the same fit, solves only the latest steps if that will do.
absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings,
                                         const StopRequest& stop = nullptr,
                                         const Posterior* earlier = nullptr);

}  // namespace stdgmrf
