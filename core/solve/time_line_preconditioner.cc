#include "core/solve/time_line_preconditioner.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stdgmrf {

TimeLinePreconditioner::TimeLinePreconditioner(Workspace& workspace, const PosteriorSystem& system,
                                               const CoarseBasis* basis)
    : workspace_(workspace),
      system_(system),
      prior_(system.prior()),
      basis_(basis),
      rows_(basis != nullptr ? basis->nodes() : workspace.nodes()),
      unused_sums_(workspace.backend(), kLanes) {
  int temporal_hops = 0;
  varies_ = prior_.spatial().varies();
  for (const LayerStack& lag : prior_.lags()) {
    temporal_hops = std::max(temporal_hops, lag.Hops());
    varies_ = varies_ || lag.varies();
  }
  const int hops = std::max(prior_.initial().Hops(), prior_.spatial().Hops() + temporal_hops);
  const std::vector<int>& colours =
      basis != nullptr ? basis->colours() : workspace.network().Colours(2 * hops);
  batches_ = std::ranges::max(colours) / kLanes + 1;

  Backend& backend = workspace.backend();
  const int bands = prior_.order() + 1;
  colours_ = Buffer<int>(backend, colours);
  initial_ = Table<float>(backend, 1, rows_);
  lag_pairs_ =
      Table<float>(backend, varies_ ? workspace.steps() : 1, LagPairOffset(bands, 0, rows_));
  factor_ = Table<float>(backend, workspace.steps(), int64_t{rows_} * bands * workspace.strands());

  // Chunks do twice the work, which pays only where most of the device would stand idle.
  constexpr int kFewestStepsToCut = 64;
  constexpr int kIdleFactor = 32;
  if (bands == 1 || workspace.steps() < std::max(kFewestStepsToCut, bands * bands) ||
      rows_ > backend.RowsAtOnce() / kIdleFactor)
    return;
  chunk_length_ = static_cast<int>(std::sqrt(workspace.steps()));
  for (Table<float>& chunk_response : chunk_responses_)
    chunk_response =
        Table<float>(backend, workspace.steps(), int64_t{rows_} * bands * workspace.strands());
}

void TimeLinePreconditioner::AppendWriteProbe(Pass& pass, StepRange steps, ProbeColours colours,
                                              Field out, Field spare) const {
  pass.Add(steps, rows_, WriteProbe{{}, colours, basis_ != nullptr ? spare : out});
  if (basis_ != nullptr) basis_->AppendToNodes(pass, steps, spare, out);
}

void TimeLinePreconditioner::AppendReadProbe(Pass& pass, StepRange steps, ReadProbe read,
                                             Field spare) const {
  if (basis_ != nullptr)
    basis_->AppendFromNodes(pass, steps, std::exchange(read.response, spare), spare);
  pass.Add(steps, rows_, read);
}

void TimeLinePreconditioner::AppendProbe(Pass& pass, StepRange steps, ProbeColours colours) {
  const Field probe = workspace_.Scratch(pass);
  const Field first = workspace_.Scratch(pass);
  const Field second = workspace_.Scratch(pass);
  const Field spare = basis_ != nullptr ? workspace_.Scratch(pass) : Field();
  AppendWriteProbe(pass, steps, colours, probe, spare);
  for (int a = 0; a <= prior_.order(); ++a) {
    if (a > 0) prior_.lags()[a - 1].AppendLinear(pass, steps, {probe, first, {}, -1});
    prior_.spatial().AppendLinear(pass, steps, {a > 0 ? first : probe, second});
    prior_.spatial().AppendTransposed(pass, steps, {second, first});
    for (int b = 0; b <= a; ++b) {
      if (b > 0) prior_.lags()[b - 1].AppendTransposed(pass, steps, {first, second, {}, -1});
      AppendReadProbe(
          pass, steps,
          {{}, colours, b > 0 ? second : first, lag_pairs_.view(), LagPairOffset(a, b, rows_)},
          spare);
    }
  }
}

void TimeLinePreconditioner::AppendInitialProbe(Pass& pass, StepRange steps, ProbeColours colours) {
  const Field probe = workspace_.Scratch(pass);
  const Field whitened = workspace_.Scratch(pass);
  AppendWriteProbe(pass, steps, colours, probe, whitened);
  prior_.initial().AppendLinear(pass, steps, {probe, whitened});
  prior_.initial().AppendTransposed(pass, steps, {whitened, probe});
  AppendReadProbe(pass, steps, {{}, colours, probe, initial_.view()}, whitened);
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
  kernel.nodes = rows_;
  kernel.factor = AsBands(factor_);
  if (basis_ != nullptr) {
    kernel.precision = basis_->precision();
  } else {
    system_.DescribeDiagonal(kernel);
  }
  Program program;
  program.NewPass().Add(workspace_.all_steps(), rows_, kernel);
  for (const bool backward : {false, true}) {
    if (chunk_length_ == 0) break;
    program.NewPass().Add({1, DivideRoundingUp(workspace_.steps(), chunk_length_)},
                          rows_ * workspace_.strands(), MeasureChunks{{}, Sweep(backward)});
  }
  workspace_.backend().Run(program);
}

ChunkedSweep TimeLinePreconditioner::Sweep(bool backward) const {
  return {AsBands(factor_), AsBands(chunk_responses_[backward ? 1 : 0]), chunk_length_, backward};
}

void TimeLinePreconditioner::AppendSolve(Program& program, Field in, Field out,
                                         double* inner_products) const {
  const StepRange steps = workspace_.all_steps();
  if (chunk_length_ == 0) {
    double* sums = inner_products != nullptr ? inner_products : unused_sums_.data();
    Pass& pass = program.NewPass();
    pass.Add(steps, rows_, ForwardSubstitution{{}, AsBands(factor_), in, out, sums});
    pass.Add(steps, rows_, BackSubstitution{{}, AsBands(factor_), out});
    return;
  }
  for (const bool backward : {false, true}) {
    program.NewPass().Add({0, DivideRoundingUp(steps.end, chunk_length_)}, rows_,
                          SolveChunks{{}, Sweep(backward), backward ? out : in, out});
    program.NewPass().Add({0, 1}, rows_, JoinChunks{{}, Sweep(backward), out});
    program.NewPass().Add({chunk_length_, steps.end}, rows_,
                          FinishChunks{{}, Sweep(backward), out});
  }
  if (inner_products != nullptr)
    program.NewPass().Add(steps, rows_, InnerProduct{{}, in, out, inner_products});
}

Table<float> TimeLinePreconditioner::Invert() const {
  Table<float> inverse(workspace_.backend(), workspace_.steps(),
                       int64_t{rows_} * (prior_.order() + 1));
  Program program;
  program.NewPass().Add(workspace_.all_steps(), rows_,
                        InvertTimeLines{{}, AsBands(factor_), AsBands(inverse)});
  workspace_.backend().Run(program);
  return inverse;
}

Bands TimeLinePreconditioner::AsBands(const Table<float>& table) const {
  return {table.view(), prior_.order(), workspace_.steps(), workspace_.strands()};
}

}  // namespace stdgmrf
