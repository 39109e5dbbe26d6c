// Estimates every cell of several quantities, each with the help of the others.
//
// Each component first goes through the stages of chain.h alone, which finds its faults and its
// corrections. The sound readings of all the coupled ones are then solved together, as the stacked
// model of model/stacked_model.h. A component's marginal in that model is its own, so the two exact
// posteriors differ only by what the other quantities tell. That difference moves the corrected
// mean, and the joint variance takes the place of the exact one.

#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/infer/chain.h"
#include "core/infer/joint_fit.h"
#include "core/model/dynamics.h"

namespace stdgmrf {

struct JointPosterior {
  std::vector<std::optional<Posterior>> components;  // Unset for those without a fit.
  // The exact posterior of the stacked model, without the trends. Unset without a coupling.
  std::optional<Posterior> stacked;
  CgReport report;  // Of all the solves.
};

// `readings` has those of each quantity, on the same steps. Given an `earlier` posterior of the
// same fit, solves only the latest steps if that will do.
absl::StatusOr<JointPosterior> SolveJointPosterior(Backend& backend, const Network& network,
                                                   const Quantities& quantities,
                                                   const JointFit& fit,
                                                   std::span<const Readings> readings,
                                                   const StopRequest& stop = nullptr,
                                                   const JointPosterior* earlier = nullptr);

// Those of one component, on these readings of its quantity.
absl::StatusOr<LearnedDynamics> ComponentDynamics(Backend& backend, const Network& network,
                                                  const Quantities& quantities, int component,
                                                  const Fit& fit, const Readings& readings);

}  // namespace stdgmrf
