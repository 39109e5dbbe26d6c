#include "core/solve/coarse_basis.h"

#include <cmath>

namespace stdgmrf {

CoarseBasis::CoarseBasis(Workspace& workspace, const CoarseLevel& level, const CoarseBasis* finer,
                         std::span<const double> height)
    : workspace_(workspace),
      level_(level),
      finer_(finer),
      depth_(finer != nullptr ? finer->depth_ + 1 : 0),
      precision_(workspace.backend(), workspace.steps(), level.nodes()) {
  const auto height_at = [&](int node) {
    return height.empty() ? 1 : static_cast<float>(height[node]);
  };
  std::vector<float> values = level.prolongation.values;
  const Pattern& rows = level.prolongation.pattern;
  for (int node = 0; node < rows.rows(); ++node) {
    for (int e = rows.row_begin[node]; e < rows.row_begin[node + 1]; ++e)
      values[e] *= height_at(node);
  }
  prolongation_ = Table<float>(workspace.backend(), 1, values);
  std::vector<float> weights(values.size());
  for (size_t e = 0; e < values.size(); ++e) {
    const float height = height_at(level.restriction.pattern.column[e]);
    values[e] = level.restriction.values[e] * height;
    weights[e] = std::abs(values[e] * height);
  }
  restriction_ = Table<float>(workspace.backend(), 1, values);
  precision_weights_ = Buffer<float>(workspace.backend(), weights);
}

void CoarseBasis::MeasurePrecision(Slices<float> finer) const {
  Program program;
  program.NewPass().Add(workspace_.all_steps(), nodes(),
                        RestrictPrecision{{},
                                          workspace_.View(level_.restriction.pattern),
                                          precision_weights_.data(),
                                          finer,
                                          precision()});
  workspace_.backend().Run(program);
}

void CoarseBasis::AppendRestriction(Pass& pass, StepRange steps, Field in, Field out) const {
  pass.Add(steps, nodes(),
           LayerProduct{
               {}, workspace_.View(level_.restriction.pattern), restriction_.view(), in, out, {}});
}

void CoarseBasis::AppendProlongation(Pass& pass, StepRange steps, Field in, Field out, Field addend,
                                     float weight) const {
  const Pattern& pattern = level_.prolongation.pattern;
  pass.Add(
      steps, pattern.rows(),
      LayerProduct{{}, workspace_.View(pattern), prolongation_.view(), in, out, addend, weight});
}

void CoarseBasis::AppendToNodes(Pass& pass, StepRange steps, Field in, Field out) const {
  if (finer_ == nullptr) return AppendProlongation(pass, steps, in, out);
  AppendProlongation(pass, steps, in, workspace_.Relay(depth_));
  finer_->AppendToNodes(pass, steps, workspace_.Relay(depth_), out);
}

void CoarseBasis::AppendFromNodes(Pass& pass, StepRange steps, Field in, Field out) const {
  if (finer_ == nullptr) return AppendRestriction(pass, steps, in, out);
  finer_->AppendFromNodes(pass, steps, in, workspace_.Relay(depth_));
  AppendRestriction(pass, steps, workspace_.Relay(depth_), out);
}

}  // namespace stdgmrf
