// What training learns of several quantities: a fit for each component, and their coupling.

#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/infer/fit.h"
#include "core/model/quantities.h"
#include "core/model/stacked_model.h"

namespace stdgmrf {

// The initial values couple nothing.
struct Coupling {
  struct Member {
    int component = 0;
    // Whether the other quantities restored its hidden readings better. If not, it informs them,
    // but keeps the answers that it has alone.
    bool helped = false;
    // Its variance is that alone, times (joint / alone) to this power. Calibration sets it.
    double variance_power = 1;
    double error_ratio = 1;  // The RMSE on those readings, over that alone.
  };

  std::vector<Member> members;     // The parts of the stacked model, ascending; or none.
  std::vector<double> parameters;  // Those of the coupling layer.
  int samples = 0;                 // As in ChainFit.
};

struct JointFit {
  // Null for a component that had no readings to learn from, or that was added since.
  const Fit* Of(int component) const {
    return component < std::ssize(components) && components[component] ? &*components[component]
                                                                       : nullptr;
  }

  // Builds `stack`. The components must suit the network, which may have gained nodes.
  absl::Status Stack(const Network& network, const Quantities& quantities);
  // The factor by which a member's sd exceed those of its part in the stack.
  double Widening(const Quantities& quantities, int component) const;

  std::vector<std::optional<Fit>> components;
  Coupling coupling;
  std::shared_ptr<const StackedModel> stack;  // Null without members.
};

}  // namespace stdgmrf
