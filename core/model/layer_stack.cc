#include "core/model/layer_stack.h"

#include <algorithm>
#include <utility>

namespace stdgmrf {

LayerStack::LayerStack(Workspace& workspace, const Layers& layers, StepRange steps)
    : workspace_(&workspace), steps_(steps) {
  for (const auto& layer : layers) layers_.push_back(layer->Bind(workspace, steps));
}

LayerStack::LayerStack(Workspace& workspace, std::vector<std::unique_ptr<BoundLayer>> layers,
                       StepRange steps)
    : workspace_(&workspace), layers_(std::move(layers)), steps_(steps) {}

bool LayerStack::varies() const {
  return std::ranges::any_of(layers_, [](const auto& layer) { return layer->varies(); });
}

int LayerStack::Hops() const {
  return static_cast<int>(std::ranges::count_if(layers_, [](const auto& layer) {
    return layer->pattern().entries() > layer->pattern().rows();
  }));
}

LayerProduct LayerStack::Link(size_t turn, const BoundLayer& layer, Slices<float> values,
                              const StackOperands& operands) const {
  LayerProduct product;
  product.pattern = workspace_->View(layer.pattern());
  product.values = values;
  product.in = turn == 0 ? operands.in : workspace_->Relay(turn - 1);
  if (turn + 1 < layers_.size()) {
    product.out = workspace_->Relay(turn);
  } else {
    product.out = operands.out;
    product.addend = operands.addend;
    product.sign = operands.sign;
  }
  return product;
}

void LayerStack::AppendLinear(Pass& pass, StepRange steps, const StackOperands& operands) const {
  for (size_t i = 0; i < layers_.size(); ++i) {
    pass.Add(steps, workspace_->nodes(), Link(i, *layers_[i], layers_[i]->values(), operands));
  }
}

void LayerStack::AppendTransposed(Pass& pass, StepRange steps, const StackOperands& operands,
                                  int value_shift) const {
  for (size_t turn = 0; turn < layers_.size(); ++turn) {
    const BoundLayer& layer = *layers_[layers_.size() - 1 - turn];
    pass.Add(steps, workspace_->nodes(),
             Link(turn, layer, layer.transposed().Shifted(value_shift), operands));
  }
}

std::vector<Field> LayerStack::AppendAffine(Pass& pass, const StackOperands& operands,
                                            bool for_gradient) const {
  std::vector<Field> inputs = {operands.in};
  for (size_t i = 0; i < layers_.size(); ++i) {
    LayerProduct product = Link(i, *layers_[i], layers_[i]->values(), operands);
    product.with_bias = true;
    if (for_gradient) {
      product.in = inputs.back();
      if (i + 1 < layers_.size()) product.out = inputs.emplace_back(workspace_->Scratch(pass));
    }
    pass.Add(steps_, workspace_->nodes(), product);
  }
  return inputs;
}

void LayerStack::AppendGradient(Pass& pass, const std::vector<Field>& inputs,
                                const StackOperands& operands) const {
  for (size_t turn = 0; turn < layers_.size(); ++turn) {
    const size_t index = layers_.size() - 1 - turn;
    BoundLayer& layer = *layers_[index];
    const LayerProduct product = Link(turn, layer, layer.transposed(), operands);
    pass.Add(steps_, workspace_->nodes(),
             ValueGradient{{},
                           product.pattern,
                           inputs[index],
                           product.in,
                           layer.value_gradient().view(),
                           operands.sign,
                           !layer.varies(),
                           steps_.begin,
                           steps_.end});
    if (product.out) pass.Add(steps_, workspace_->nodes(), product);
  }
}

}  // namespace stdgmrf
