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
#include "core/model/resident_parameters.h"
#include "core/model/summed_table.h"
#include "core/model/workspace.h"

namespace stdgmrf {

// What a layer has beside the entries of M.
struct LayerTraits {
  bool varies = false;  // From step to step.
  bool has_bias = true;
  bool learns = true;
  bool learns_by_sensor = false;  // Whether sensors or edges have parameters of their own.
};

// A layer's values in a back end's memory, for the steps on which it acts.
class BoundLayer {
 public:
  BoundLayer(Workspace& workspace, const Pattern& pattern, StepRange steps, LayerTraits traits);
  virtual ~BoundLayer() = default;

  const Pattern& pattern() const { return pattern_; }
  bool varies() const { return traits_.varies; }
  bool has_bias() const { return traits_.has_bias; }
  int value_count() const { return pattern_.entries() + pattern_.rows(); }

  Slices<float> values() const { return values_.view(); }
  Slices<float> transposed() const { return transposed_.view(); }
  bool is_diagonal() const { return pattern_.entries() == pattern_.rows(); }

  // M's entries and then b, averaged over the steps.
  std::vector<double> MeanValues() const;

  // All take the whole model's parameters.
  virtual void Evaluate(ResidentParameters& parameters, const Conditions& conditions) = 0;

  // The gradient includes that of the layer's log-determinant, which only the host can measure. A
  // measurement serves for as long as the parameters stay near.
  virtual void MeasureDeterminant(ResidentParameters& /*parameters*/,
                                  const Conditions& /*conditions*/) {}
  // Then come these, in order. The first starts passes, and the second joins one. The last two are
  // apart so that the layers that work on the host can share one wait.
  void AppendDeterminantSlopes(Program& program);
  void AppendValueGradient(Pass& pass, Field in, Field out_gradient, float sign,
                           const Conditions& conditions);
  virtual void StartBackpropagation(ResidentParameters& /*parameters*/,
                                    const Conditions& /*conditions*/) {}
  virtual void FinishBackpropagation(ResidentParameters& /*parameters*/,
                                     const Conditions& /*conditions*/) {}

 protected:
  // The steps that have a slice of values.
  StepRange slices() const { return varies() ? steps_ : StepRange{0, 1}; }
  bool has_gradient() const { return traits_.learns && steps_.size() > 0; }
  // As ValueGradients has it.
  int GradientWidth(const Conditions& conditions) const {
    return traits_.learns_by_sensor && conditions.presence.by_tile.size() > 0 ? 2 : 1;
  }
  // The gradient of each slice of values, once the program has run.
  Slices<float> AppendSliceGradients(Program& program, const Conditions& conditions);
  // Ends an evaluation.
  void AppendTranspose(Program& program);

  Workspace& workspace_;
  const Pattern& pattern_;
  const StepRange steps_;
  const LayerTraits traits_;
  Table<float> values_;
  Table<float> measured_slopes_;  // As DeterminantSlopes takes them; or empty, for no determinant.

 private:
  SummedTable& ValueGradientTable(const Conditions& conditions);

  Table<float> transposed_;
  Table<float> determinant_slopes_;
  std::map<int, SummedTable> value_gradients_;  // By their width.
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

  LayerTraits Traits(bool varies) const;

  virtual std::unique_ptr<BoundLayer> Bind(Workspace& workspace, StepRange steps) const = 0;

 protected:
  // Returns the block's position among this layer's own parameters.
  int Declare(ParameterBlock block);

  const Pattern& pattern_;
  std::vector<ParameterBlock> blocks_;
  size_t parameter_count_ = 0;
  bool has_bias_ = false;

 private:
  ParameterSlot slot_;
};

using Layers = std::vector<std::unique_ptr<Layer>>;

}  // namespace stdgmrf
