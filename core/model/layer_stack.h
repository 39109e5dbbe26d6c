// A stack of layers, h -> M_n(... (M_1 h + b_1) ...) + b_n, and the kernel calls that apply it, its
// transpose and its gradient.
//
// The product of the matrices is never formed, since it is far denser than its factors. Only
// diagonal ones are folded into their neighbours, which costs no entry.

#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/model/layers/layer.h"

namespace stdgmrf {

// out = addend + sign * stack(in). `out` may be `addend`, but not `in`.
struct StackOperands {
  Field in;
  Field out;
  Field addend = {};
  float sign = 1;
};

class LayerStack {
 public:
  // The stack acts on `steps`. It must have at least one layer.
  LayerStack(Workspace& workspace, const Layers& layers, StepRange steps);
  LayerStack(Workspace& workspace, std::vector<std::unique_ptr<BoundLayer>> layers,
             StepRange steps);

  StepRange steps() const { return steps_; }
  const std::vector<std::unique_ptr<BoundLayer>>& layers() const { return layers_; }
  bool varies() const;
  // How many edges a value can cross in the stack.
  int Hops() const;

  // The whole stack as one sparse matrix that all steps share, if it is that, and has no bias.
  struct Matrix {
    const Pattern* pattern;
    const float* values;
    const float* transposed;
  };
  std::optional<Matrix> AsMatrix() const;

  // The stack must be evaluated before it is applied.
  void Evaluate(ResidentParameters& parameters, const Conditions& conditions);

  void AppendLinear(Pass& pass, StepRange steps, const StackOperands& operands) const;
  // Step k uses the values of step k + value_shift.
  void AppendTransposed(Pass& pass, StepRange steps, const StackOperands& operands,
                        int value_shift = 0) const;

  // With the biases. If `for_gradient`, returns the input of each layer, kept until the pass ends.
  std::vector<Field> AppendAffine(Pass& pass, const StackOperands& operands,
                                  bool for_gradient = false) const;
  // Writes each layer's value gradient. `operands.in` is the gradient of the stack's output, and
  // `operands.out`, if there is one, receives that of its input.
  void AppendGradient(Pass& pass, const std::vector<Field>& inputs, const StackOperands& operands,
                      const Conditions& conditions) const;

 private:
  // A layer of the linear map, with the diagonal ones on either side of it, if any.
  struct Factor {
    const BoundLayer* before = nullptr;
    const BoundLayer* layer = nullptr;
    const BoundLayer* after = nullptr;
    // Empty if nothing is folded in.
    Table<float> values;
    Table<float> transposed;
  };

  void GroupIntoFactors();
  // The `turn`th product of a chain of `length` that starts at operands.in and ends at
  // operands.out.
  LayerProduct Link(size_t turn, size_t length, const BoundLayer& layer, Slices<float> values,
                    const StackOperands& operands) const;

  Workspace* workspace_;
  std::vector<std::unique_ptr<BoundLayer>> layers_;
  std::vector<Factor> factors_;
  StepRange steps_;
};

}  // namespace stdgmrf
