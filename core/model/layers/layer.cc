#include "core/model/layers/layer.h"

#include <utility>

namespace stdgmrf {

BoundLayer::BoundLayer(Workspace& workspace, const Pattern& pattern, StepRange steps, bool varies)
    : workspace_(workspace),
      pattern_(pattern),
      steps_(steps),
      varies_(varies),
      values_(workspace.backend(), varies ? workspace.steps() : 1, value_count()),
      transposed_(workspace.backend(), varies ? workspace.steps() : 1, pattern.entries()) {
  // Strands share a step's values.
  STDGMRF_CHECK(!varies || workspace.strands() == 1);
}

SummedTable& BoundLayer::value_gradient() {
  return value_gradients_
      .try_emplace(gradient_strands_, workspace_.backend(), gradient_rows().end,
                   value_count() * gradient_strands_)
      .first->second;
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

void Layer::DropAbsent(const std::vector<bool>& present, std::span<double> gradient) const {
  const std::vector<double> kept(present.begin(), present.end());
  size_t begin = 0;
  for (const ParameterBlock& block : blocks_) {
    const size_t end = begin + block.initial.size();
    for (size_t i = begin; i < end && !block.owners.empty();) {
      for (const auto& [first, second] : block.owners) gradient[i++] *= kept[first] * kept[second];
    }
    begin = end;
  }
}

size_t Layer::Declare(ParameterBlock block) {
  const size_t position = parameter_count_;
  parameter_count_ += block.initial.size();
  blocks_.push_back(std::move(block));
  return position;
}

}  // namespace stdgmrf
