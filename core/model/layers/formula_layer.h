// The base of layers whose values are a cheap closed form.

#pragma once

#include <algorithm>
#include <optional>

#include "core/model/layers/layer.h"

namespace stdgmrf {

// Every span of parameters or of their gradient here is the layer's own. It works on the host,
// which suits a layer that is small, or has other parameters in every step.
class FormulaLayer : public Layer {
 public:
  using Layer::Layer;

  // `values` arrives zeroed: M's entries, then b.
  virtual void Evaluate(std::span<const double> parameters, std::span<double> values) const = 0;
  // `gradient` arrives zeroed.
  virtual void Backpropagate(std::span<const double> parameters, ValueGradients upstream,
                             std::span<double> gradient) const = 0;

  // Whether it has a part in the prior's log|det|. Temporal layers have none, since F is unit
  // triangular.
  virtual bool has_determinant() const { return false; }
  // Sets M_ii ∂ log|det M| / ∂M_ij for each edge, as DeterminantSlopes takes it. `slopes` arrives
  // zeroed, which is right for a triangular M.
  virtual void MeasureDeterminant(std::span<const double> /*parameters*/,
                                  std::span<double> /*slopes*/) const {}

  // Gives each of these absolute steps its own offset to every parameter; the rest keep the shared
  // values. Call before Place.
  void VaryByStep(int64_t first_step, int steps);
  bool varies() const { return varying_steps_ > 0; }

  // The parameters in force at an absolute step, and the transpose of that map.
  std::vector<double> AtStep(std::span<const double> parameters, int64_t step) const;
  void AddStepGradient(std::span<const double> step_gradient, int64_t step,
                       std::span<double> gradient) const;

  std::unique_ptr<BoundLayer> Bind(Workspace& workspace, StepRange steps) const override;

 private:
  // Where a step's offsets start, if it has any.
  std::optional<size_t> StepOffsets(int64_t step) const;

  int64_t first_varying_step_ = 0;
  int varying_steps_ = 0;
};

// One that kernels evaluate and differentiate on the back end, unless it varies by step.
class KernelLayer : public FormulaLayer {
 public:
  using FormulaLayer::FormulaLayer;

  const std::vector<double>& constants() const { return constants_; }
  virtual Kernel ValuesKernel(const FormulaArguments& arguments, float* values) const = 0;
  virtual Kernel GradientKernel(const FormulaArguments& arguments, ValueGradients upstream,
                                double* gradient) const = 0;

  std::unique_ptr<BoundLayer> Bind(Workspace& workspace, StepRange steps) const final;

 protected:
  FormulaArguments OnHost(std::span<const double> parameters) const {
    return {parameters.data(), pattern_.rows(), pattern_.row_begin.data(), constants_.data()};
  }
  // One number that all rows share. These come before any other block.
  void DeclareShared(ParameterBlock block);
  int shared_count() const { return shared_count_; }

  std::vector<double> constants_;

 private:
  int shared_count_ = 0;
};

// The same, for one of backend/kernels/formulas.h.
template <class Formula>
class RowFormulaLayer : public KernelLayer {
 public:
  using KernelLayer::KernelLayer;

  void Evaluate(std::span<const double> parameters, std::span<double> values) const final {
    for (int row = 0; row < pattern_.rows(); ++row)
      formula_.Evaluate(OnHost(parameters), row, values.data());
  }
  void Backpropagate(std::span<const double> parameters, ValueGradients upstream,
                     std::span<double> gradient) const final {
    float shared[kLanes] = {};
    for (int row = 0; row < pattern_.rows(); ++row)
      formula_.Backpropagate(OnHost(parameters), row, upstream, shared, gradient.data());
    std::copy_n(shared, shared_count(), gradient.begin());
  }

  Kernel ValuesKernel(const FormulaArguments& arguments, float* values) const final {
    return FormulaValues<Formula>{{}, formula_, arguments, values};
  }
  Kernel GradientKernel(const FormulaArguments& arguments, ValueGradients upstream,
                        double* gradient) const final {
    return FormulaGradient<Formula>{{}, formula_, arguments, upstream, gradient, shared_count()};
  }

 protected:
  Formula formula_;
};

}  // namespace stdgmrf
