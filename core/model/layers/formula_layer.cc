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

  void StartFetching(const Conditions& conditions) override {
    std::vector<StepRange> rows;
    ForEachRun(conditions, [&](StepRange run, const auto&) { rows.push_back(GradientRows(run)); });
    if (!rows.empty()) varies_ ? value_gradient().StartRows() : value_gradient().StartSums(rows);
  }

  void Backpropagate(std::span<const double> parameters, const Conditions& conditions,
                     std::span<double> gradient) override {
    std::vector<double> sums;
    std::vector<double> of_log_determinant;
    // Steps that share their values share these too.
    const auto add = [&](StepRange steps, const std::vector<double>& upstream,
                         const std::vector<bool>& present) {
      const int64_t absolute = conditions.first_step + steps.begin;
      if (varies_ || sums.empty()) {
        sums = layer_.AtStep(layer_.slot().In(parameters), absolute);
        of_log_determinant.assign(sums.size(), 0);
        layer_.LogDeterminant(sums, 1, of_log_determinant);
      }
      std::vector<double> own_gradient = of_log_determinant;
      for (double& value : own_gradient) value *= steps.size();
      layer_.Backpropagate(sums, upstream, own_gradient);
      if (!present.empty()) layer_.DropAbsent(present, own_gradient);
      layer_.AddStepGradient(own_gradient, absolute, layer_.slot().In(gradient));
    };
    int sum = 0;
    ForEachRun(conditions, [&](StepRange run, const std::vector<bool>& present) {
      if (!varies_) add(run, value_gradient().Fetched(sum++), present);
      for (int step = run.begin; varies_ && step < run.end; ++step)
        add({step, step + 1}, value_gradient().Fetched(step), present);
    });
  }

 private:
  // Visits the layer's steps in runs that share a gradient mask.
  template <class Visit>
  void ForEachRun(const Conditions& conditions, const Visit& visit) const {
    const auto add_run = [&](StepRange run, const std::vector<bool>& present) {
      run = {std::max(run.begin, steps_.begin), std::min(run.end, steps_.end)};
      if (run.size() > 0) visit(run, present);
    };
    if (conditions.gradient_masks.empty()) add_run(steps_, {});
    for (const auto& [run, present] : conditions.gradient_masks) add_run(run, present);
  }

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
