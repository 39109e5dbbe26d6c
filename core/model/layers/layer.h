// A layer is an affine map h -> M h + b, with M sparse on a fixed pattern. A layer type only says
// how parameters become values, and how the values' gradient becomes the parameters'.

#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/model/conditions.h"
#include "core/model/parameters.h"
#include "core/model/summed_table.h"
#include "core/model/workspace.h"

namespace stdgmrf {

// A layer's values in a back end's memory, for the steps on which it acts.
class BoundLayer {
 public:
  BoundLayer(Workspace& workspace, const Pattern& pattern, StepRange steps, bool varies);
  virtual ~BoundLayer() = default;

  const Pattern& pattern() const { return pattern_; }
  bool varies() const { return varies_; }  // From step to step.
  int value_count() const { return pattern_.entries() + pattern_.rows(); }

  Slices<float> values() const { return values_.view(); }
  Slices<float> transposed() const { return transposed_.view(); }
  // Where ValueGradient writes. Allocated on first use, since only training needs it.
  SummedTable& value_gradient();
  // How many strands it keeps apart, as of the last evaluation.
  int gradient_strands() const { return gradient_strands_; }

  bool is_diagonal() const { return pattern_.entries() == pattern_.rows(); }

  // M's entries and then b, averaged over the steps.
  std::vector<double> MeanValues() const;

  // Both take the whole model's vectors. The ValueGradient kernels are followed by StartFetching,
  // which does not wait, and then by Backpropagate. That adds the gradient of the layer's
  // log-determinant too.
  virtual void Evaluate(std::span<const double> parameters, const Conditions& conditions) = 0;
  virtual void StartFetching(const Conditions& /*conditions*/) {}
  virtual void Backpropagate(std::span<const double> parameters, const Conditions& conditions,
                             std::span<double> gradient) = 0;

 protected:
  // The steps that have a slice of values.
  StepRange slices() const { return varies_ ? steps_ : StepRange{0, 1}; }
  // The rows of value_gradient() that are written: steps or, if those share their values, tiles.
  StepRange gradient_rows() const { return GradientRows(steps_); }
  StepRange GradientRows(StepRange steps) const {
    if (varies_ || steps.size() == 0) return steps;
    return {steps.begin / kStepsPerTile, DivideRoundingUp(steps.end, kStepsPerTile)};
  }
  // Ends an evaluation.
  void AppendTranspose(Program& program);

  Workspace& workspace_;
  const Pattern& pattern_;
  const StepRange steps_;
  const bool varies_;
  Table<float> values_;
  int gradient_strands_ = 1;

 private:
  Table<float> transposed_;
  std::map<int, SummedTable> value_gradients_;  // By their count of strands.
};

// Immutable once placed, and shared by the jobs that bind it.
class Layer {
 public:
  explicit Layer(const Pattern& pattern) : pattern_(pattern) {}
  virtual ~Layer() = default;

  const Pattern& pattern() const { return pattern_; }

  // Moves all its parameters to one family, and narrows the prior of those not shared by all
  // sensors.
  void JoinFamily(Family family, double narrowing);

  void Place(const std::string& name, ParameterLayout& layout) {
    slot_ = layout.Add(name, blocks_);
  }
  const ParameterSlot& slot() const { return slot_; }

  // Zeroes the entries of the layer's own gradient that concern a node that is not `present`.
  void DropAbsent(const std::vector<bool>& present, std::span<double> gradient) const;

  virtual std::unique_ptr<BoundLayer> Bind(Workspace& workspace, StepRange steps) const = 0;

 protected:
  // Returns the block's position among this layer's own parameters.
  size_t Declare(ParameterBlock block);

  const Pattern& pattern_;
  std::vector<ParameterBlock> blocks_;
  size_t parameter_count_ = 0;

 private:
  ParameterSlot slot_;
};

using Layers = std::vector<std::unique_ptr<Layer>>;

}  // namespace stdgmrf
