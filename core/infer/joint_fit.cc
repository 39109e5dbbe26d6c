#include "core/infer/joint_fit.h"

#include <deque>

#include "base/status_macros.h"

namespace stdgmrf {

// Calibration widened each component by a factor of its own, which would distort how much one says
// of another. With a fixed noise the widening moved the means too, so there it stays.
double JointFit::Widening(const Quantities& quantities, int component) const {
  return quantities.components()[component].options.noise ? 1 : Of(component)->sd_factor;
}

absl::Status JointFit::Stack(const Network& network, const Quantities& quantities) {
  stack = nullptr;
  if (coupling.members.empty()) return absl::OkStatus();
  std::deque<Architecture> architectures;
  std::deque<std::vector<double>> parameters;
  std::vector<StackedModel::Part> parts;
  for (const Coupling::Member& member : coupling.members) {
    const Fit& fit = *Of(member.component);
    const Architecture& architecture = architectures.emplace_back(
        network, quantities.components()[member.component].options, fit.encoding);
    ASSIGN_OR_RETURN(parameters.emplace_back(), architecture.layout().Flatten(fit.parameters));
    architecture.Widen(1 / Widening(quantities, member.component), parameters.back());
    parts.push_back({&architecture, parameters.back()});
  }
  stack = std::make_shared<StackedModel>(parts);
  // A new node's offsets come last, and are zero.
  coupling.parameters.resize(stack->architecture().layout().size());
  return absl::OkStatus();
}

}  // namespace stdgmrf
