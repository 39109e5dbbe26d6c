// From readings and a fitted model to an estimate for every cell.

#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/model/fit.h"
#include "core/solve/posterior_solver.h"

namespace stdgmrf {

// Owns all that it needs, and no back end's memory.
struct Posterior {
  int nodes = 0;
  Moments moments;
  ValueTransform transform;
  std::vector<double> noise_sd;    // Of each sensor, standardised.
  std::vector<double> volatility;  // Multiplies each step's sd.

  // The true value or, `with_noise`, what the node's sensor would read. The step counts from the
  // first of the readings, and the bounds lie `z` standard deviations out.
  Marginal At(int step, int node, bool with_noise, double z) const;
};

absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings,
                                         const StopRequest& stop = nullptr);

}  // namespace stdgmrf
