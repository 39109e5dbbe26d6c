// Several components on one network, as one model that the usual kernels and solvers take.
//
// Component c alone has the prior z_c = S_c F_c (x_c - m_c) ~ N(0, I). Stacked, the z_c of each
// site and step are correlated:
//
//   L⁻¹ diag(S_c) diag(F_c) (x - m) ~ N(0, I)
//
// L⁻¹ is the layer of layers/coupling_layer.h. It leaves each z_c its unit variance. So whatever
// the coupling is, each component's marginal is exactly its own model, with its own graph, dynamics
// and noise, and all that was fitted for that model still holds. Only the coupling has parameters
// here.

#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "core/model/architecture.h"

namespace stdgmrf {

// Whether models with these options can be stacked: their layers must be closed forms that are the
// same in every step, and damped alike in gaps and in forecasts.
bool CanStack(const ModelOptions& options);

// Immutable, and owns all that it needs. Nodes are numbered [part][node], and are followed by the
// composite sensors, [part][composite].
class StackedModel {
 public:
  struct Part {
    const Architecture* architecture;
    std::span<const double> parameters;
  };

  // At least two, for the same sensors and with the same kinds of layers.
  explicit StackedModel(std::span<const Part> parts);
  StackedModel(const StackedModel&) = delete;
  StackedModel& operator=(const StackedModel&) = delete;

  const Architecture& architecture() const { return *architecture_; }
  int parts() const { return parts_; }
  int NodeOf(int part, int node) const { return part * nodes_ + node; }

  // Inputs for the stack that have no reading yet.
  Inputs EmptyInputs(int64_t first_step, int steps) const;
  // Gives them one part's readings of the same steps, less its `trend`, which is [step][node].
  void SetReadings(int part, const Inputs& inputs, std::span<const float> trend,
                   Inputs& stacked) const;

 private:
  int SensorOf(int part, int sensor) const;
  // The layers at each depth of the parts' stacks, side by side.
  template <class StackOf>
  Layers SideBySide(std::span<const Part> parts, const StackOf& stack_of);

  int parts_;
  int nodes_;  // Of one part.
  int composites_;
  std::deque<Pattern> patterns_;
  std::unique_ptr<const Network> network_;
  std::unique_ptr<const Architecture> architecture_;
};

}  // namespace stdgmrf
