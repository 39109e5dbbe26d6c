#include "core/model/layers/formula_layer.h"

#include <algorithm>

namespace stdgmrf {
namespace {

class BoundFormulaLayer final : public BoundLayer {
 public:
  BoundFormulaLayer(const FormulaLayer& layer, Workspace& workspace, StepRange steps)
      : BoundLayer(workspace, layer.pattern(), steps, layer.varies()), layer_(layer) {}

  void Evaluate(std::span<const double> parameters, const Conditions& conditions) override {
    std::vector<float> all(values_.size());
    std::vector<double> slice(value_count());
    for (int step = slices().begin; step < slices().end; ++step) {
      std::ranges::fill(slice, 0);
      layer_.Evaluate(layer_.AtStep(layer_.slot().In(parameters), conditions.first_step + step),
                      slice);
      std::ranges::copy(slice, all.begin() + step * std::ssize(slice));
    }
    values_.Upload(all);
    Program program;
    AppendTranspose(program);
    workspace_.backend().Run(program);
  }

  void Backpropagate(std::span<const double> parameters, const Conditions& conditions,
                     std::span<double> gradient) override {
    const auto add = [&](int step, const std::vector<double>& upstream, double weight) {
      const int64_t absolute = conditions.first_step + step;
      const std::vector<double> own = layer_.AtStep(layer_.slot().In(parameters), absolute);
      std::vector<double> own_gradient(own.size());
      layer_.Backpropagate(own, upstream, own_gradient);
      layer_.LogDeterminant(own, weight, own_gradient);
      layer_.AddStepGradient(own_gradient, absolute, layer_.slot().In(gradient));
    };
    if (!varies_) return add(0, value_gradient().Sum(gradient_rows()), steps_.size());
    const std::vector<float> all = value_gradient().Download();
    for (int step = steps_.begin; step < steps_.end; ++step) {
      const auto row = all.begin() + int64_t{step} * value_gradient().width();
      add(step, {row, row + value_count()}, 1);
    }
  }

 private:
  const FormulaLayer& layer_;
};

}  // namespace

void FormulaLayer::VaryByStep(int64_t first_step, int steps) {
  first_varying_step_ = first_step;
  varying_steps_ = steps;
  Declare({.name = "per_step",
           .initial = std::vector<double>(steps * parameter_count_),
           .rate = 0.02,
           .prior_sd = 1,
           .reach = 4});
}

std::optional<size_t> FormulaLayer::StepOffsets(int64_t step) const {
  const int64_t index = step - first_varying_step_;
  if (index < 0 || index >= varying_steps_) return std::nullopt;
  return (index + 1) * (parameter_count_ / (varying_steps_ + 1));
}

std::vector<double> FormulaLayer::AtStep(std::span<const double> parameters, int64_t step) const {
  const auto shared = parameters.first(parameter_count_ / (varying_steps_ + 1));
  std::vector<double> result(shared.begin(), shared.end());
  if (const auto offsets = StepOffsets(step)) {
    for (size_t i = 0; i < result.size(); ++i) result[i] += parameters[*offsets + i];
  }
  return result;
}

void FormulaLayer::AddStepGradient(std::span<const double> step_gradient, int64_t step,
                                   std::span<double> gradient) const {
  const auto offsets = StepOffsets(step);
  for (size_t i = 0; i < step_gradient.size(); ++i) {
    gradient[i] += step_gradient[i];
    if (offsets) gradient[*offsets + i] += step_gradient[i];
  }
}

std::unique_ptr<BoundLayer> FormulaLayer::Bind(Workspace& workspace, StepRange steps) const {
  return std::make_unique<BoundFormulaLayer>(*this, workspace, steps);
}

}  // namespace stdgmrf
