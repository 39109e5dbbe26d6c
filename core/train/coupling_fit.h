// Learns how the quantities of a model move together, and checks that each gains by it.
//
// Each component's own fit is its marginal in the stacked model, so it stays as it is, and the
// likelihood is ascended in the coupling alone. This is inference by margins.
// Meanwhile each quantity has blocks of its own hidden, as if that one instrument had failed. They
// show which quantities the others help, and calibrate how far their error bars narrow.

#pragma once

#include <span>

#include "core/infer/joint_fit.h"
#include "core/train/phases.h"

namespace stdgmrf {

// Whether there is a coupling to learn between the quantities that have a fit.
bool CanCouple(const Quantities& quantities, const JointFit& fit);

// Replaces the fit's coupling, with none if it helps no quantity.
absl::Status FitCoupling(Backend& backend, const Network& network, const Quantities& quantities,
                         std::span<const Readings> readings, const TrainingProgress& progress,
                         JointFit& fit);

}  // namespace stdgmrf
