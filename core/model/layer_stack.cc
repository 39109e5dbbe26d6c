#include "core/model/layer_stack.h"

#include <algorithm>
#include <utility>

namespace stdgmrf {

LayerStack::LayerStack(Workspace& workspace, const Layers& layers, StepRange steps)
    : workspace_(&workspace), steps_(steps) {
  for (const auto& layer : layers) layers_.push_back(layer->Bind(workspace, steps));
  GroupIntoFactors();
}

LayerStack::LayerStack(Workspace& workspace, std::vector<std::unique_ptr<BoundLayer>> layers,
                       StepRange steps)
    : workspace_(&workspace), layers_(std::move(layers)), steps_(steps) {
  GroupIntoFactors();
}

void LayerStack::GroupIntoFactors() {
  const auto is_fixed = [&](size_t i, bool diagonal) {
    return i < layers_.size() && !layers_[i]->varies() && layers_[i]->is_diagonal() == diagonal;
  };
  for (size_t i = 0; i < layers_.size(); ++i) {
    Factor& factor = factors_.emplace_back();
    if (is_fixed(i, true) && is_fixed(i + 1, false)) factor.before = layers_[i++].get();
    factor.layer = layers_[i].get();
    if (is_fixed(i, false) && is_fixed(i + 1, true)) factor.after = layers_[++i].get();
    if (factor.before == nullptr && factor.after == nullptr) continue;
    for (Table<float>* table : {&factor.values, &factor.transposed})
      *table = Table<float>(workspace_->backend(), 1, factor.layer->pattern().entries());
  }
}

void LayerStack::Evaluate(ResidentParameters& parameters, const Conditions& conditions) {
  for (const auto& layer : layers_) layer->Evaluate(parameters, conditions);
  const auto values_of = [](const BoundLayer* bound_layer) {
    return bound_layer ? bound_layer->values().data : nullptr;
  };
  Program program;
  for (const Factor& factor : factors_) {
    if (factor.values.size() == 0) continue;
    const Pattern& pattern = factor.layer->pattern();
    program.NewPass().Add({0, 1}, pattern.rows(),
                          FoldScales{{},
                                     workspace_->View(pattern),
                                     values_of(factor.before),
                                     values_of(factor.layer),
                                     values_of(factor.after),
                                     factor.values.data()});
    program.NewPass().Add(
        {0, 1}, pattern.entries(),
        TransposeValues{
            {}, workspace_->Mirror(pattern), factor.values.view(), factor.transposed.view()});
  }
  workspace_->backend().Run(program);
}

bool LayerStack::varies() const {
  return std::ranges::any_of(layers_, [](const auto& layer) { return layer->varies(); });
}

int LayerStack::Hops() const {
  return static_cast<int>(
      std::ranges::count_if(layers_, [](const auto& layer) { return !layer->is_diagonal(); }));
}

std::optional<LayerStack::Matrix> LayerStack::AsMatrix() const {
  if (factors_.size() > 1 || varies() || std::ranges::any_of(layers_, &BoundLayer::has_bias))
    return std::nullopt;
  const Factor& factor = factors_[0];
  const BoundLayer& layer = *factor.layer;
  if (factor.values.size() > 0)
    return Matrix{&layer.pattern(), factor.values.data(), factor.transposed.data()};
  return Matrix{&layer.pattern(), layer.values().data, layer.transposed().data};
}

LayerProduct LayerStack::Link(size_t turn, size_t length, const BoundLayer& layer,
                              Slices<float> values, const StackOperands& operands) const {
  LayerProduct product;
  product.pattern = workspace_->View(layer.pattern());
  product.values = values;
  product.in = turn == 0 ? operands.in : workspace_->Relay(turn - 1);
  if (turn + 1 < length) {
    product.out = workspace_->Relay(turn);
  } else {
    product.out = operands.out;
    product.addend = operands.addend;
    product.sign = operands.sign;
  }
  return product;
}

void LayerStack::AppendLinear(Pass& pass, StepRange steps, const StackOperands& operands) const {
  for (size_t turn = 0; turn < factors_.size(); ++turn) {
    const Factor& factor = factors_[turn];
    const Slices<float> values =
        factor.values.size() > 0 ? factor.values.view() : factor.layer->values();
    pass.Add(steps, workspace_->nodes(),
             Link(turn, factors_.size(), *factor.layer, values, operands));
  }
}

void LayerStack::AppendTransposed(Pass& pass, StepRange steps, const StackOperands& operands,
                                  int value_shift) const {
  for (size_t turn = 0; turn < factors_.size(); ++turn) {
    const Factor& factor = factors_[factors_.size() - 1 - turn];
    const Slices<float> values =
        factor.values.size() > 0 ? factor.transposed.view() : factor.layer->transposed();
    pass.Add(steps, workspace_->nodes(),
             Link(turn, factors_.size(), *factor.layer, values.Shifted(value_shift), operands));
  }
}

std::vector<Field> LayerStack::AppendAffine(Pass& pass, const StackOperands& operands,
                                            bool for_gradient) const {
  if (!for_gradient && std::ranges::none_of(layers_, &BoundLayer::has_bias)) {
    AppendLinear(pass, steps_, operands);
    return {};
  }
  std::vector<Field> inputs = {operands.in};
  for (size_t i = 0; i < layers_.size(); ++i) {
    LayerProduct product = Link(i, layers_.size(), *layers_[i], layers_[i]->values(), operands);
    product.with_bias = layers_[i]->has_bias();
    if (for_gradient) {
      product.in = inputs.back();
      if (i + 1 < layers_.size()) product.out = inputs.emplace_back(workspace_->Scratch(pass));
    }
    pass.Add(steps_, workspace_->nodes(), product);
  }
  return inputs;
}

void LayerStack::AppendGradient(Pass& pass, const std::vector<Field>& inputs,
                                const StackOperands& operands, const Conditions& conditions) const {
  for (size_t turn = 0; turn < layers_.size(); ++turn) {
    const size_t index = layers_.size() - 1 - turn;
    BoundLayer& layer = *layers_[index];
    const LayerProduct product = Link(turn, layers_.size(), layer, layer.transposed(), operands);
    layer.AppendValueGradient(pass, inputs[index], product.in, operands.sign, conditions);
    if (product.out) pass.Add(steps_, workspace_->nodes(), product);
  }
}

}  // namespace stdgmrf
