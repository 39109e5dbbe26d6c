#include "core/model/layers/formula_layer.h"

#include <algorithm>

namespace stdgmrf {
namespace {

class BoundFormulaLayer : public BoundLayer {
 public:
  BoundFormulaLayer(const FormulaLayer& layer, Workspace& workspace, StepRange steps)
      : BoundLayer(workspace, layer.pattern(), steps, layer.Traits(layer.varies())),
        layer_(layer) {}

  void MeasureDeterminant(ResidentParameters& parameters, const Conditions& conditions) final {
    if (!layer_.has_determinant()) return;
    if (measured_slopes_.size() == 0)
      measured_slopes_ =
          Table<float>(workspace_.backend(), varies() ? workspace_.steps() : 1, pattern_.entries());
    if (!is_diagonal())
      Upload(&FormulaLayer::MeasureDeterminant, parameters, conditions, measured_slopes_);
  }

 protected:
  using SliceFormula = void (FormulaLayer::*)(std::span<const double>, std::span<double>) const;

  // Works out each slice of the table on the host.
  void Upload(SliceFormula formula, ResidentParameters& parameters, const Conditions& conditions,
              Table<float>& table) const {
    std::vector<float> all(table.size());
    std::vector<double> slice(all.size() / (varies() ? workspace_.steps() : 1));
    for (int step = slices().begin; step < slices().end; ++step) {
      std::ranges::fill(slice, 0);
      (layer_.*formula)(AtStep(parameters, conditions.first_step + step), slice);
      std::ranges::copy(slice, all.begin() + step * std::ssize(slice));
    }
    table.Upload(all);
  }

  std::vector<double> AtStep(ResidentParameters& parameters, int64_t step) const {
    if (!traits_.learns) return {};
    return layer_.AtStep(layer_.slot().In(parameters.OnHost()), step);
  }

  const FormulaLayer& layer_;
};

class BoundHostLayer final : public BoundFormulaLayer {
 public:
  using BoundFormulaLayer::BoundFormulaLayer;

  void Evaluate(ResidentParameters& parameters, const Conditions& conditions) override {
    Upload(&FormulaLayer::Evaluate, parameters, conditions, values_);
    Program program;
    AppendTranspose(program);
    workspace_.backend().Run(program);
  }

  void StartBackpropagation(ResidentParameters& /*parameters*/,
                            const Conditions& conditions) override {
    if (!has_gradient()) return;
    Program program;
    const Slices<float> upstream = AppendSliceGradients(program, conditions);
    workspace_.backend().Run(program);
    stride_ = upstream.stride;
    fetched_.resize((slices().size() - 1) * stride_ +
                    int64_t{value_count()} * GradientWidth(conditions));
    workspace_.backend().StartDownload(upstream[slices().begin], fetched_.data(),
                                       fetched_.size() * sizeof(float));
  }

  void FinishBackpropagation(ResidentParameters& parameters,
                             const Conditions& conditions) override {
    if (!has_gradient()) return;
    workspace_.backend().FinishDownloads();
    std::vector<double> gradient(layer_.slot().size);
    for (int index = 0; index < slices().size(); ++index) {
      const int64_t step = conditions.first_step + slices().begin + index;
      const std::vector<double> at_step = AtStep(parameters, step);
      std::vector<double> part(at_step.size());
      layer_.Backpropagate(at_step, {&fetched_[index * stride_], GradientWidth(conditions)}, part);
      layer_.AddStepGradient(part, step, gradient);
    }
    workspace_.backend().Upload(gradient.data(),
                                parameters.gradient().data() + layer_.slot().offset,
                                gradient.size() * sizeof(double));
  }

 private:
  std::vector<float> fetched_;
  int64_t stride_ = 0;
};

class BoundKernelLayer final : public BoundFormulaLayer {
 public:
  BoundKernelLayer(const KernelLayer& layer, Workspace& workspace, StepRange steps)
      : BoundFormulaLayer(layer, workspace, steps),
        kernels_(layer),
        constants_(workspace.backend(), layer.constants()) {}

  void Evaluate(ResidentParameters& parameters, const Conditions& /*conditions*/) override {
    Program program;
    program.NewPass().Add({0, 1}, pattern_.rows(),
                          kernels_.ValuesKernel(Arguments(parameters), values_.data()));
    AppendTranspose(program);
    workspace_.backend().Run(program);
  }

  void StartBackpropagation(ResidentParameters& parameters, const Conditions& conditions) override {
    if (!has_gradient()) return;
    Program program;
    const ValueGradients upstream = {AppendSliceGradients(program, conditions).data,
                                     GradientWidth(conditions), conditions.presence.by_node.data(),
                                     workspace_.View(pattern_).cell_offset};
    program.NewPass().Add(
        {0, 1}, pattern_.rows(),
        kernels_.GradientKernel(Arguments(parameters), upstream,
                                parameters.gradient().data() + layer_.slot().offset));
    workspace_.backend().Run(program);
  }

 private:
  FormulaArguments Arguments(const ResidentParameters& parameters) {
    return {parameters.values() + layer_.slot().offset, pattern_.rows(),
            workspace_.View(pattern_).row_begin, constants_.data()};
  }

  const KernelLayer& kernels_;
  Buffer<double> constants_;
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
  return std::make_unique<BoundHostLayer>(*this, workspace, steps);
}

std::unique_ptr<BoundLayer> KernelLayer::Bind(Workspace& workspace, StepRange steps) const {
  if (varies()) return FormulaLayer::Bind(workspace, steps);
  return std::make_unique<BoundKernelLayer>(*this, workspace, steps);
}

void KernelLayer::DeclareShared(ParameterBlock block) {
  STDGMRF_CHECK(block.initial.size() == 1 && shared_count_ < kLanes);
  const int position = Declare(std::move(block));
  STDGMRF_CHECK(position == shared_count_);
  ++shared_count_;
}

}  // namespace stdgmrf
