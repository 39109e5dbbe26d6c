#include "core/model/prior.h"

#include <algorithm>

namespace stdgmrf {

Prior::Prior(Workspace& workspace, const Architecture& architecture)
    : workspace_(workspace),
      architecture_(architecture),
      initial_(workspace, architecture.initial(),
               {0, std::min(architecture.order(), workspace.steps())}),
      spatial_(workspace, architecture.spatial(), {initial_.steps().end, workspace.steps()}),
      weighted_(workspace.NewField()),
      trend_(workspace.backend(),
             static_cast<size_t>(workspace.nodes()) * architecture.trend().columns()) {
  for (const Layers& layers : architecture.lags()) {
    lags_.emplace_back(workspace, layers, spatial_.steps());
  }
}

template <class Visit>
void Prior::ForEachLayer(const Visit& visit) {
  const auto visit_stack = [&](const LayerStack& stack) {
    for (const auto& layer : stack.layers()) visit(*layer);
  };
  visit_stack(initial_);
  visit_stack(spatial_);
  std::ranges::for_each(lags_, visit_stack);
}

void Prior::Evaluate(std::span<const double> parameters, const Conditions& conditions) {
  conditions_ = &conditions;
  initial_.Evaluate(parameters, conditions);
  spatial_.Evaluate(parameters, conditions);
  for (LayerStack& lag : lags_) lag.Evaluate(parameters, conditions);
  const std::vector<double> coefficients = architecture_.trend().Evaluate(parameters);
  trend_.Upload(std::vector<float>(coefficients.begin(), coefficients.end()));
}

TrendFeatures Prior::Features() const {
  const int of_time = architecture_.trend_time_features();
  return {conditions_->time_features.const_view(), conditions_->covariates.const_view(), of_time,
          architecture_.trend().columns() - of_time};
}

void Prior::AppendSpatialTranspose(Pass& pass, Field z) {
  for (const LayerStack* stack : {&initial_, &spatial_}) {
    stack->AppendTransposed(pass, stack->steps(), {z, weighted_.field()});
  }
}

void Prior::AppendTemporalTranspose(Program& program, Field out) {
  Pass& pass = program.NewPass();
  const Field weighted = weighted_.field();
  // The first lag starts the sum on the steps that it reaches, and a copy does on the rest.
  const StepRange predicted = spatial_.steps();
  StepRange reached = {0, 0};
  if (!lags_.empty() && predicted.size() > 0) reached = {predicted.begin - 1, predicted.end - 1};
  for (const StepRange rest : {StepRange{0, reached.begin}, {reached.end, workspace_.steps()}}) {
    pass.Add(rest, workspace_.nodes(), ScaleLanes{{}, weighted, out, {}});
  }
  for (int lag = 1; lag <= order(); ++lag) {
    lags_[lag - 1].AppendTransposed(pass, {predicted.begin - lag, predicted.end - lag},
                                    {weighted.Shifted(lag), out, lag == 1 ? weighted : out, -1},
                                    lag);
  }
}

void Prior::AppendPrecisionProduct(Program& program, Field in, Field out) {
  Pass& pass = program.NewPass();
  const Field z = workspace_.Scratch(pass);
  const Field difference = workspace_.Scratch(pass);
  Field innovation = in;
  for (int lag = 1; lag <= order(); ++lag) {
    lags_[lag - 1].AppendLinear(pass, spatial_.steps(),
                                {in.Shifted(-lag), difference, innovation, -1});
    innovation = difference;
  }
  initial_.AppendLinear(pass, initial_.steps(), {in, z});
  spatial_.AppendLinear(pass, spatial_.steps(), {innovation, z});
  AppendSpatialTranspose(pass, z);
  AppendTemporalTranspose(program, out);
}

Prior::Tape Prior::AppendWhitening(Program& program, Field x, Field spare, Field& z,
                                   bool for_gradient) {
  if (trend_.size() > 0) {
    program.NewPass().Add(workspace_.all_steps(), workspace_.nodes(),
                          AddTrend{{}, Features(), trend_.data(), x, spare, -1});
    x = spare;
  }
  Pass& pass = program.NewPass();
  z = workspace_.Scratch(pass);
  const Field difference = workspace_.Scratch(pass);
  Tape tape;
  Field innovation = x;
  for (int lag = 1; lag <= order(); ++lag) {
    tape.lags.push_back(lags_[lag - 1].AppendAffine(
        pass, {x.Shifted(-lag), difference, innovation, -1}, for_gradient));
    innovation = difference;
  }
  tape.initial = initial_.AppendAffine(pass, {x, z}, for_gradient);
  tape.spatial = spatial_.AppendAffine(pass, {innovation, z}, for_gradient);
  return tape;
}

void Prior::AppendResidual(Program& program, Field x, std::optional<NoiseKey> noise, Field out) {
  Field z;
  AppendWhitening(program, x, out, z, /*for_gradient=*/false);
  Pass& pass = program.LastPass();
  Field draws;
  if (noise) {
    draws = workspace_.Relay(0);
    pass.Add(workspace_.all_steps(), workspace_.nodes(),
             DrawNoise{{}, *noise, NoiseStream::kInnovation, conditions_->first_step, draws});
  }
  pass.Add(workspace_.all_steps(), workspace_.nodes(), ScaleLanes{{}, z, z, draws, -1, -1});
  AppendSpatialTranspose(pass, z);
  AppendTemporalTranspose(program, out);
}

Field Prior::AppendInnovations(Program& program, Field x, Field spare) {
  Field z;
  AppendWhitening(program, x, spare, z, /*for_gradient=*/false);
  return z;
}

void Prior::AppendGradient(Program& program, Field x, const float* mean_weight, Field out) {
  Field z;
  const Tape tape = AppendWhitening(program, x, out, z, /*for_gradient=*/true);
  Pass& pass = program.LastPass();
  // -|z|² / 2 counts the mean once, and the samples by their average.
  pass.Add(workspace_.all_steps(), workspace_.nodes(),
           ScaleLanes{{}, z, z, {}, -1, -z.SampleShare()});
  if (mean_weight != nullptr)
    pass.Add(workspace_.all_steps(), workspace_.nodes(), WeighMeanLane{{}, mean_weight, z});
  initial_.AppendGradient(pass, tape.initial, {z, weighted_.field()});
  spatial_.AppendGradient(pass, tape.spatial, {z, weighted_.field()});
  for (int lag = 0; lag < order(); ++lag) {
    lags_[lag].AppendGradient(pass, tape.lags[lag], {weighted_.field(), {}, {}, -1});
  }
  AppendTemporalTranspose(program, out);
  if (trend_.size() == 0) return;
  if (!trend_gradient_) {
    trend_gradient_.emplace(workspace_.backend(), workspace_.tiles(),
                            static_cast<int>(trend_.size()));
  }
  program.LastPass().Add(
      workspace_.all_steps(), workspace_.nodes(),
      TrendGradient{{}, Features(), out, trend_gradient_->view(), workspace_.steps()});
}

void Prior::AddGradient(std::span<const double> parameters, std::span<double> gradient) {
  ForEachLayer([&](BoundLayer& layer) { layer.StartFetching(*conditions_); });
  if (trend_gradient_) trend_gradient_->StartSum({0, workspace_.tiles()});
  ForEachLayer([&](BoundLayer& layer) { layer.Backpropagate(parameters, *conditions_, gradient); });
  if (trend_gradient_) architecture_.trend().Backpropagate(trend_gradient_->Fetched(0), gradient);
}

}  // namespace stdgmrf
