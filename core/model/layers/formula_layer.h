// The base of layers whose values are a cheap closed form, evaluated on the host in double.

#pragma once

#include "core/model/layers/layer.h"

namespace stdgmrf {

// Every span of parameters or of their gradient here is the layer's own.
class FormulaLayer : public Layer {
 public:
  using Layer::Layer;

  // `values` arrives zeroed: M's entries, then b.
  virtual void Evaluate(std::span<const double> parameters, std::span<double> values) const = 0;
  virtual void Backpropagate(std::span<const double> parameters,
                             std::span<const double> value_gradient,
                             std::span<double> gradient) const = 0;
  // Returns the layer's part of the prior's log|det|, and adds `weight` times its gradient.
  // Temporal layers have none, since F is unit triangular.
  virtual double LogDeterminant(std::span<const double> /*parameters*/, double /*weight*/,
                                std::span<double> /*gradient*/) const {
    return 0;
  }

  // Gives each of these absolute steps its own offset to every parameter; the rest keep the shared
  // values. Call before Place.
  void VaryByStep(int64_t first_step, int steps);
  bool varies() const { return varying_steps_ > 0; }

  // The parameters in force at an absolute step, and the transpose of that map.
  std::vector<double> AtStep(std::span<const double> parameters, int64_t step) const;
  void AddStepGradient(std::span<const double> step_gradient, int64_t step,
                       std::span<double> gradient) const;

  std::unique_ptr<BoundLayer> Bind(Workspace& workspace, StepRange steps) const final;

 private:
  // Where a step's offsets start, if it has any.
  std::optional<size_t> StepOffsets(int64_t step) const;

  int64_t first_varying_step_ = 0;
  int varying_steps_ = 0;
};

}  // namespace stdgmrf
