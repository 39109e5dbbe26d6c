#include "core/model/layers/formula_layer.h"

#include <algorithm>
#include <map>

namespace stdgmrf {
namespace {

class BoundFormulaLayer final : public BoundLayer {
 public:
  BoundFormulaLayer(const FormulaLayer& layer, Workspace& workspace, StepRange steps)
      : BoundLayer(workspace, layer.pattern(), steps, layer.varies()), layer_(layer) {}

  void Evaluate(std::span<const double> parameters, const Conditions& conditions) override {
    const std::vector<GradientMask>& masks = conditions.gradient_masks;
    gradient_strands_ = masks.empty() ? 1 : static_cast<int>(masks[0].present.size());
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
    // Steps that share their values and their mask are differentiated together.
    std::map<std::vector<bool>, Upstream> by_mask;
    int sum = 0;
    ForEachRun(conditions, [&](StepRange run, const std::vector<std::vector<bool>>& present) {
      for (int step = run.begin; varies_ && step < run.end; ++step) {
        Add(parameters, conditions.first_step + step,
            {{present[0], {1, value_gradient().Fetched(step)}}}, gradient);
      }
      if (varies_) return;
      const std::vector<double> fetched = value_gradient().Fetched(sum++);
      for (size_t strand = 0; strand < present.size(); ++strand) {
        Upstream& upstream = by_mask[present[strand]];
        upstream.steps += run.size() * workspace_.strands() / gradient_strands_;
        upstream.sums.resize(value_count());
        for (size_t i = 0; i < upstream.sums.size(); ++i)
          upstream.sums[i] += fetched[i * present.size() + strand];
      }
    });
    if (!by_mask.empty()) Add(parameters, conditions.first_step, by_mask, gradient);
  }

 private:
  // The gradient of the values, summed over some steps.
  struct Upstream {
    int steps = 0;
    std::vector<double> sums;
  };

  // With the values that the layer has at an absolute step.
  void Add(std::span<const double> parameters, int64_t step,
           const std::map<std::vector<bool>, Upstream>& by_mask, std::span<double> gradient) const {
    const std::vector<double> at_step = layer_.AtStep(layer_.slot().In(parameters), step);
    std::vector<double> of_log_determinant(at_step.size());
    layer_.LogDeterminant(at_step, 1, of_log_determinant);
    for (const auto& [present, upstream] : by_mask) {
      std::vector<double> part = of_log_determinant;
      for (double& value : part) value *= upstream.steps;
      layer_.Backpropagate(at_step, upstream.sums, part);
      if (std::ranges::count(present, false) > 0) layer_.DropAbsent(present, part);
      layer_.AddStepGradient(part, step, layer_.slot().In(gradient));
    }
  }

  // Visits the layer's steps in runs that share a gradient mask.
  template <class Visit>
  void ForEachRun(const Conditions& conditions, const Visit& visit) const {
    const auto add_run = [&](StepRange run, const std::vector<std::vector<bool>>& present) {
      run = {std::max(run.begin, steps_.begin), std::min(run.end, steps_.end)};
      if (run.size() > 0) visit(run, present);
    };
    if (conditions.gradient_masks.empty()) add_run(steps_, {{}});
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
