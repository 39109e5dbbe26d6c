#include "core/model/layers/layer.h"

#include <algorithm>
#include <utility>

namespace stdgmrf {

BoundLayer::BoundLayer(Workspace& workspace, const Pattern& pattern, StepRange steps,
                       LayerTraits traits)
    : workspace_(workspace),
      pattern_(pattern),
      steps_(steps),
      traits_(traits),
      values_(workspace.backend(), varies() ? workspace.steps() : 1, value_count()),
      transposed_(workspace.backend(), varies() ? workspace.steps() : 1, pattern.entries()) {
  // Strands share a step's values.
  STDGMRF_CHECK(!varies() || workspace.strands() == 1);
}

void BoundLayer::AppendDeterminantSlopes(Program& program) {
  if (measured_slopes_.size() == 0) return;
  if (determinant_slopes_.size() == 0)
    determinant_slopes_ =
        Table<float>(workspace_.backend(), varies() ? workspace_.steps() : 1, pattern_.entries());
  program.NewPass().Add(slices(), pattern_.rows(),
                        DeterminantSlopes{{},
                                          workspace_.View(pattern_).row_begin,
                                          values(),
                                          measured_slopes_.view(),
                                          determinant_slopes_.view()});
}

// A row is a step or, if those share their values, a tile.
SummedTable& BoundLayer::ValueGradientTable(const Conditions& conditions) {
  const int width = GradientWidth(conditions);
  return value_gradients_
      .try_emplace(width, workspace_.backend(),
                   varies() ? workspace_.steps() : DivideRoundingUp(steps_.end, kStepsPerTile),
                   value_count() * width)
      .first->second;
}

void BoundLayer::AppendValueGradient(Pass& pass, Field in, Field out_gradient, float sign,
                                     const Conditions& conditions) {
  if (!has_gradient()) return;
  pass.Add(steps_, pattern_.rows(),
           ValueGradient{{},
                         workspace_.View(pattern_),
                         in,
                         out_gradient,
                         ValueGradientTable(conditions).view(),
                         sign,
                         !varies(),
                         has_bias(),
                         steps_.begin,
                         steps_.end,
                         determinant_slopes_.view(),
                         GradientWidth(conditions) == 2 ? conditions.presence.by_tile.const_view()
                                                        : Slices<const float>()});
}

Slices<float> BoundLayer::AppendSliceGradients(Program& program, const Conditions& conditions) {
  SummedTable& table = ValueGradientTable(conditions);
  if (varies()) return table.view();
  return {table.AppendSum(
      program, {steps_.begin / kStepsPerTile, DivideRoundingUp(steps_.end, kStepsPerTile)})};
}

std::vector<double> BoundLayer::MeanValues() const {
  const std::vector<float> all = values_.Download();
  std::vector<double> mean(value_count());
  for (int step = slices().begin; step < slices().end; ++step) {
    for (size_t i = 0; i < mean.size(); ++i) {
      mean[i] += double{all[step * mean.size() + i]} / slices().size();
    }
  }
  return mean;
}

void BoundLayer::AppendTranspose(Program& program) {
  program.NewPass().Add(slices(), pattern_.entries(),
                        TransposeValues{{}, workspace_.Mirror(pattern_), values(), transposed()});
}

void Layer::JoinFamily(Family family, double narrowing) {
  for (ParameterBlock& block : blocks_) {
    if (std::exchange(block.family, family) != Family::kShared) block.prior_sd *= narrowing;
  }
}

LayerTraits Layer::Traits(bool varies) const {
  const auto is_owned = [](const ParameterBlock& block) { return !block.owners.empty(); };
  return {varies, has_bias_, parameter_count_ > 0, std::ranges::any_of(blocks_, is_owned)};
}

int Layer::Declare(ParameterBlock block) {
  const auto position = static_cast<int>(parameter_count_);
  parameter_count_ += block.initial.size();
  blocks_.push_back(std::move(block));
  return position;
}

}  // namespace stdgmrf
