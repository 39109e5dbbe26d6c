#include "core/model/prior.h"

#include <algorithm>
#include <tuple>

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

void Prior::Evaluate(ResidentParameters& parameters, const Conditions& conditions) {
  conditions_ = &conditions;
  initial_.Evaluate(parameters, conditions);
  spatial_.Evaluate(parameters, conditions);
  for (LayerStack& lag : lags_) lag.Evaluate(parameters, conditions);
  Program program;
  architecture_.trend().AppendEvaluation(program, parameters, trend_.data());
  workspace_.backend().Run(program);
}

void Prior::MeasureDeterminants(ResidentParameters& parameters) {
  ForEachLayer([&](BoundLayer& layer) { layer.MeasureDeterminant(parameters, *conditions_); });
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
  const StepRange predicted = spatial_.steps();
  StepRange together = {0, 0};
  if (std::optional<TwoLagProduct> both = BothLags(/*transposed=*/true);
      both && predicted.size() > 1) {
    together = {predicted.begin - 1, predicted.end - 2};
    std::tie(both->in, both->out, both->addend) = std::tuple(weighted.Shifted(1), out, weighted);
    pass.Add(together, workspace_.nodes(), *both);
  }
  for (const StepRange rest : {StepRange{0, together.begin}, {together.end, workspace_.steps()}}) {
    const auto reached_by = [&](int lag) {
      return StepRange{std::max(predicted.begin - lag, rest.begin),
                       std::min(predicted.end - lag, rest.end)};
    };
    // The first lag starts the sum on the steps that it reaches, and a copy does on the others.
    StepRange started = {rest.begin, rest.begin};
    if (!lags_.empty() && reached_by(1).size() > 0) started = reached_by(1);
    for (const StepRange others : {StepRange{rest.begin, started.begin}, {started.end, rest.end}})
      pass.Add(others, workspace_.nodes(), ScaleLanes{{}, weighted, out, {}});
    for (int lag = 1; lag <= order(); ++lag) {
      lags_[lag - 1].AppendTransposed(
          pass, reached_by(lag), {weighted.Shifted(lag), out, lag == 1 ? weighted : out, -1}, lag);
    }
  }
}

std::optional<TwoLagProduct> Prior::BothLags(bool transposed) const {
  if (order() != 2) return std::nullopt;
  const std::optional<LayerStack::Matrix> near = lags_[0].AsMatrix();
  const std::optional<LayerStack::Matrix> far = lags_[1].AsMatrix();
  if (!near || !far || near->pattern != far->pattern) return std::nullopt;
  // The product with a complete graph is bound by its arithmetic, and has a quicker kernel.
  const PatternView pattern = workspace_.View(*near->pattern);
  if (pattern.complete) return std::nullopt;
  return transposed ? TwoLagProduct{{}, pattern, near->transposed, far->transposed}
                    : TwoLagProduct{{}, pattern, far->values, near->values};
}

Field Prior::AppendTemporal(Pass& pass, Field x, bool with_bias, Tape* tape) {
  if (lags_.empty()) return x;
  const Field difference = workspace_.Scratch(pass);
  if (std::optional<TwoLagProduct> both = BothLags(/*transposed=*/false);
      both &&
      (tape == nullptr || (lags_[0].layers().size() == 1 && lags_[1].layers().size() == 1))) {
    std::tie(both->in, both->out, both->addend) = std::tuple(x.Shifted(-2), difference, x);
    pass.Add(spatial_.steps(), workspace_.nodes(), *both);
    if (tape != nullptr) tape->lags = {{x.Shifted(-1)}, {x.Shifted(-2)}};
    return difference;
  }
  for (int lag = 1; lag <= order(); ++lag) {
    const StackOperands operands = {x.Shifted(-lag), difference, lag == 1 ? x : difference, -1};
    if (tape != nullptr) {
      tape->lags.push_back(lags_[lag - 1].AppendAffine(pass, operands, /*for_gradient=*/true));
    } else if (with_bias) {
      lags_[lag - 1].AppendAffine(pass, operands);
    } else {
      lags_[lag - 1].AppendLinear(pass, spatial_.steps(), operands);
    }
  }
  return difference;
}

void Prior::AppendPrecisionProduct(Program& program, Field in, Field out) {
  Pass& pass = program.NewPass();
  const Field z = workspace_.Scratch(pass);
  const Field innovation = AppendTemporal(pass, in, /*with_bias=*/false, nullptr);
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
  Tape tape;
  const Field innovation =
      AppendTemporal(pass, x, /*with_bias=*/true, for_gradient ? &tape : nullptr);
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
  ForEachLayer([&](BoundLayer& layer) { layer.AppendDeterminantSlopes(program); });
  Field z;
  const Tape tape = AppendWhitening(program, x, out, z, /*for_gradient=*/true);
  Pass& pass = program.LastPass();
  // -|z|² / 2 counts the mean once, and the samples by their average.
  pass.Add(workspace_.all_steps(), workspace_.nodes(),
           ScaleLanes{{}, z, z, {}, -1, -z.SampleShare()});
  if (mean_weight != nullptr)
    pass.Add(workspace_.all_steps(), workspace_.nodes(), WeighMeanLane{{}, mean_weight, z});
  initial_.AppendGradient(pass, tape.initial, {z, weighted_.field()}, *conditions_);
  spatial_.AppendGradient(pass, tape.spatial, {z, weighted_.field()}, *conditions_);
  for (int lag = 0; lag < order(); ++lag) {
    lags_[lag].AppendGradient(pass, tape.lags[lag], {weighted_.field(), {}, {}, -1}, *conditions_);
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

void Prior::Backpropagate(ResidentParameters& parameters) {
  ForEachLayer([&](BoundLayer& layer) { layer.StartBackpropagation(parameters, *conditions_); });
  ForEachLayer([&](BoundLayer& layer) { layer.FinishBackpropagation(parameters, *conditions_); });
  if (!trend_gradient_) return;
  Program program;
  architecture_.trend().AppendBackpropagation(
      program, trend_gradient_->AppendSum(program, {0, workspace_.tiles()}), parameters);
  workspace_.backend().Run(program);
}

}  // namespace stdgmrf
