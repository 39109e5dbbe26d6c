#include "core/train/variational_posterior.h"

#include <utility>

#include "core/model/layers/spatial_layers.h"
#include "core/model/layers/temporal_layers.h"

namespace stdgmrf {

CellLayer::CellLayer(Workspace& workspace, std::span<const float> scale,
                     std::span<const float> bias)
    : BoundLayer(workspace, workspace.network().diagonal(), workspace.all_steps(),
                 {.varies = true}),
      moments_(workspace.backend(), workspace.steps(), value_count()) {
  std::vector<float> values;
  const size_t nodes = workspace.nodes();
  for (size_t first = 0; first < scale.size(); first += nodes) {
    for (const auto step : {scale.subspan(first, nodes), bias.subspan(first, nodes)}) {
      values.insert(values.end(), step.begin(), step.end());
    }
  }
  values_.Upload(values);
}

void CellLayer::Evaluate(ResidentParameters& /*parameters*/, const Conditions& /*conditions*/) {
  Program program;
  AppendTranspose(program);
  workspace_.backend().Run(program);
}

void CellLayer::Ascend(double scale_rate, double bias_rate) {
  Program program;
  const Slices<float> gradient = AppendSliceGradients(program, {});
  program.NewPass().Add(steps_, workspace_.nodes(),
                        AscendCellLayer{{},
                                        values(),
                                        gradient,
                                        moments_.view(),
                                        workspace_.nodes(),
                                        static_cast<float>(scale_rate),
                                        static_cast<float>(bias_rate)});
  workspace_.backend().Run(program);
}

VariationalPosterior::VariationalPosterior(Workspace& workspace, bool temporal_layer,
                                           std::span<const float> mean, std::span<const float> sd)
    : workspace_(workspace), noise_(workspace.NewField()) {
  spatial_layer_.push_back(MakeSpatialLayer(workspace.network(), {.bias = false}));
  spatial_layer_[0]->Place("spatial", layout_);
  auto inner = std::make_unique<CellLayer>(workspace, std::vector<float>(sd.size(), 1),
                                           std::vector<float>(sd.size()));
  auto outer = std::make_unique<CellLayer>(workspace, sd, mean);
  inner_ = inner.get();
  outer_ = outer.get();
  std::vector<std::unique_ptr<BoundLayer>> layers;
  layers.push_back(std::move(inner));
  layers.push_back(spatial_layer_[0]->Bind(workspace, workspace.all_steps()));
  layers.push_back(std::move(outer));
  stack_.emplace(workspace, std::move(layers), workspace.all_steps());
  if (temporal_layer) {
    temporal_layer_.push_back(
        MakeDiffusionLayer(workspace.network(), {.persistence = 0, .bias = false}));
    temporal_layer_[0]->Place("temporal", layout_);
    temporal_.emplace(workspace, temporal_layer_, StepRange{1, workspace.steps()});
  }
  parameters_.emplace(workspace.backend(), layout_.Initial());
}

std::vector<Field> VariationalPosterior::AppendSample(Program& program, Field out,
                                                      bool for_gradient) {
  Pass& pass = program.NewPass();
  Field in = noise_.field();
  if (temporal_) {
    const Field mixed = workspace_.Scratch(pass);
    pass.Add({0, 1}, workspace_.nodes(), ScaleLanes{{}, in, mixed, {}});
    temporal_->AppendLinear(pass, temporal_->steps(), {in.Shifted(-1), mixed, in});
    in = mixed;
  }
  return stack_->AppendAffine(pass, {in, out ? out : workspace_.Relay(0)}, for_gradient);
}

void VariationalPosterior::Sample(NoiseKey key, Field x) {
  stack_->Evaluate(*parameters_, conditions_);
  if (temporal_) temporal_->Evaluate(*parameters_, conditions_);
  Program program;
  program.NewPass().Add(workspace_.all_steps(), workspace_.nodes(),
                        DrawNoise{{}, key, NoiseStream::kVariational, 0, noise_.field()});
  AppendSample(program, x, /*for_gradient=*/false);
  workspace_.backend().Run(program);
}

void VariationalPosterior::Backpropagate(Field x_gradient) {
  BoundLayer& spatial = *stack_->layers()[1];
  spatial.MeasureDeterminant(*parameters_, conditions_);
  parameters_->gradient().Zero();
  Program program;
  spatial.AppendDeterminantSlopes(program);
  // Sampling again costs less than keeping every layer's input for all steps.
  const std::vector<Field> inputs = AppendSample(program, {}, /*for_gradient=*/true);
  Pass& pass = program.LastPass();
  const Field mixed_gradient = temporal_ ? workspace_.Scratch(pass) : Field{};
  stack_->AppendGradient(pass, inputs, {x_gradient, mixed_gradient}, conditions_);
  if (temporal_)
    temporal_->AppendGradient(pass, {noise_.field().Shifted(-1)}, {mixed_gradient, {}},
                              conditions_);
  workspace_.backend().Run(program);
  spatial.StartBackpropagation(*parameters_, conditions_);
  if (temporal_) temporal_->layers()[0]->StartBackpropagation(*parameters_, conditions_);
}

void VariationalPosterior::AscendCells(double rate, double unit) {
  constexpr double kScaleRate = 0.02;
  constexpr double kMeanRate = 0.03;
  inner_->Ascend(kScaleRate * rate, 0);
  outer_->Ascend(kScaleRate * rate, kMeanRate * unit * rate);
}

}  // namespace stdgmrf
