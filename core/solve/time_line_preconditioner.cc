#include "core/solve/time_line_preconditioner.h"

#include <algorithm>

namespace stdgmrf {

TimeLinePreconditioner::TimeLinePreconditioner(Workspace& workspace, const PosteriorSystem& system)
    : workspace_(workspace), system_(system), prior_(system.prior()) {
  int temporal_hops = 0;
  varies_ = prior_.spatial().varies();
  for (const LayerStack& lag : prior_.lags()) {
    temporal_hops = std::max(temporal_hops, lag.Hops());
    varies_ = varies_ || lag.varies();
  }
  const int hops = std::max(prior_.initial().Hops(), prior_.spatial().Hops() + temporal_hops);
  const std::vector<int>& colours = workspace.network().Colours(2 * hops);
  batches_ = std::ranges::max(colours) / kLanes + 1;

  Backend& backend = workspace.backend();
  const int nodes = workspace.nodes();
  const int bands = prior_.order() + 1;
  colours_ = Buffer<int>(backend, colours);
  initial_ = Table<float>(backend, 1, nodes);
  lag_pairs_ =
      Table<float>(backend, varies_ ? workspace.steps() : 1, LagPairOffset(bands, 0, nodes));
  factor_ = Table<float>(backend, workspace.steps(), int64_t{nodes} * bands);
}

void TimeLinePreconditioner::AppendProbe(Pass& pass, StepRange steps, ProbeColours colours) {
  const int nodes = workspace_.nodes();
  const Field probe = workspace_.Scratch(pass);
  const Field first = workspace_.Scratch(pass);
  const Field second = workspace_.Scratch(pass);
  pass.Add(steps, nodes, WriteProbe{{}, colours, probe});
  for (int a = 0; a <= prior_.order(); ++a) {
    if (a > 0) prior_.lags()[a - 1].AppendLinear(pass, steps, {probe, first, {}, -1});
    prior_.spatial().AppendLinear(pass, steps, {a > 0 ? first : probe, second});
    prior_.spatial().AppendTransposed(pass, steps, {second, first});
    for (int b = 0; b <= a; ++b) {
      if (b > 0) prior_.lags()[b - 1].AppendTransposed(pass, steps, {first, second, {}, -1});
      pass.Add(
          steps, nodes,
          ReadProbe{
              {}, colours, b > 0 ? second : first, lag_pairs_.view(), LagPairOffset(a, b, nodes)});
    }
  }
}

void TimeLinePreconditioner::AppendInitialProbe(Pass& pass, StepRange steps, ProbeColours colours) {
  const Field probe = workspace_.Scratch(pass);
  const Field whitened = workspace_.Scratch(pass);
  pass.Add(steps, workspace_.nodes(), WriteProbe{{}, colours, probe});
  prior_.initial().AppendLinear(pass, steps, {probe, whitened});
  prior_.initial().AppendTransposed(pass, steps, {whitened, probe});
  pass.Add(steps, workspace_.nodes(), ReadProbe{{}, colours, probe, initial_.view()});
}

void TimeLinePreconditioner::Measure() {
  Program program;
  // Where all steps share their values, a pass can give each of its steps another batch.
  for (int batch = 0; batch < batches_; batch += workspace_.steps()) {
    const StepRange steps = {0, std::min(workspace_.steps(), batches_ - batch)};
    const ProbeColours colours = {colours_.data(), batch, 1};
    if (prior_.order() > 0) AppendInitialProbe(program.NewPass(), steps, colours);
    if (!varies_) AppendProbe(program.NewPass(), steps, colours);
  }
  for (int batch = 0; varies_ && batch < batches_; ++batch) {
    AppendProbe(program.NewPass(), prior_.spatial().steps(), {colours_.data(), batch, 0});
  }
  workspace_.backend().Run(program);
}

void TimeLinePreconditioner::Factor() {
  FactorTimeLines kernel;
  kernel.initial = initial_.data();
  kernel.lag_pairs = lag_pairs_.view();
  kernel.nodes = workspace_.nodes();
  kernel.factor = AsBands(factor_);
  system_.DescribeDiagonal(kernel);
  Program program;
  program.NewPass().Add(workspace_.all_steps(), workspace_.nodes(), kernel);
  workspace_.backend().Run(program);
}

void TimeLinePreconditioner::AppendSolve(Program& program, Field in, Field out,
                                         double* inner_products) const {
  Pass& pass = program.NewPass();
  pass.Add(workspace_.all_steps(), workspace_.nodes(),
           ForwardSubstitution{{}, AsBands(factor_), in, out, inner_products});
  pass.Add(workspace_.all_steps(), workspace_.nodes(), BackSubstitution{{}, AsBands(factor_), out});
}

Table<float> TimeLinePreconditioner::Invert() const {
  Table<float> inverse(workspace_.backend(), workspace_.steps(),
                       int64_t{workspace_.nodes()} * (prior_.order() + 1));
  Program program;
  program.NewPass().Add(workspace_.all_steps(), workspace_.nodes(),
                        InvertTimeLines{{}, AsBands(factor_), AsBands(inverse)});
  workspace_.backend().Run(program);
  return inverse;
}

Bands TimeLinePreconditioner::AsBands(const Table<float>& table) const {
  return {table.view(), prior_.order(), workspace_.steps()};
}

}  // namespace stdgmrf
