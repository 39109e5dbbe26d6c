#include "core/solve/coarse_correction.h"

namespace stdgmrf {
namespace {

// The levels overlap, so their full corrections would overshoot.
constexpr float kCoarseWeight = 0.5;

// The spatial layers weigh each sensor by its amplitude first. What is smooth to them is therefore
// a bump divided by that.
std::vector<double> BumpHeights(const LayerStack& spatial) {
  const BoundLayer& first = *spatial.layers().front();
  if (!first.is_diagonal() || spatial.steps().size() == 0) return {};
  std::vector<double> heights = first.MeanValues();
  heights.resize(first.pattern().rows());
  for (double& height : heights) height = 1 / height;
  return heights;
}

}  // namespace

bool CoarseCorrection::Suits(const Network& network) {
  return network.composites() == 0 && !network.coarse_levels().empty();
}

CoarseCorrection::CoarseCorrection(Workspace& workspace, const PosteriorSystem& system)
    : workspace_(workspace), system_(system) {
  std::vector<double> heights = BumpHeights(system.prior().spatial());
  for (const CoarseLevel& level : workspace.network().coarse_levels()) {
    const CoarseBasis* finer = levels_.empty() ? nullptr : &levels_.back().basis;
    levels_.emplace_back(workspace, system, level, finer, heights);
    heights.clear();
  }
  Prepare();
}

void CoarseCorrection::Prepare() {
  Slices<float> precision = system_.reading_precisions();
  for (Level& level : levels_) {
    level.basis.MeasurePrecision(precision);
    precision = level.basis.precision();
    level.time_lines.Measure();
    level.time_lines.Factor();
  }
}

void CoarseCorrection::AppendTo(Program& program, Field in, Field out,
                                double* inner_products) const {
  const StepRange steps = workspace_.all_steps();
  Pass& down = program.NewPass();
  for (size_t i = 0; i < levels_.size(); ++i) {
    levels_[i].basis.AppendRestriction(down, steps, i == 0 ? in : levels_[i - 1].field.field(),
                                       levels_[i].field.field());
  }
  for (const Level& level : levels_)
    level.time_lines.AppendSolve(program, level.field.field(), level.field.field());
  Pass& up = program.NewPass();
  for (size_t i = levels_.size(); i-- > 0;) {
    const Field finer = i == 0 ? out : levels_[i - 1].field.field();
    levels_[i].basis.AppendProlongation(up, steps, levels_[i].field.field(), finer, finer,
                                        i == 0 ? kCoarseWeight : 1);
  }
  up.Add(steps, workspace_.nodes(), InnerProduct{{}, in, out, inner_products});
}

}  // namespace stdgmrf
