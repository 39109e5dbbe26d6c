#include "core/solve/cg_smoother.h"

#include <algorithm>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {

CgSmoother::CgSmoother(Backend& backend, const Architecture& architecture, int steps, int strands)
    : workspace_(backend, architecture.network(), steps, strands),
      system_(workspace_, architecture),
      preconditioner_(workspace_, system_),
      cg_(workspace_, system_, preconditioner_) {}

void CgSmoother::Prepare(std::span<const double> parameters, const DeviceInputs& device_inputs) {
  system_.Evaluate(parameters, device_inputs);
  preconditioner_.Measure();
  preconditioner_.Factor();
  if (coarse_) coarse_->Prepare();
  settled_ = false;
}

void CgSmoother::PrepareRoughly(std::span<const double> parameters,
                                const DeviceInputs& device_inputs) {
  system_.Evaluate(parameters, device_inputs);
  preconditioner_.Factor();
}

CgReport CgSmoother::SolveBatch(NoiseKey noise, const CgOptions& options) {
  // Until the observed cells are near their readings the residual is huge, and a recurrence that
  // started from it would keep its rounding error.
  constexpr int kSettlingIterations = 3;
  STDGMRF_CHECK(workspace_.strands() == 1);
  // A later batch starts from the first one's mean.
  int spent = settled_ ? 0 : kSettlingIterations;
  if (!std::exchange(settled_, true)) cg_.Advance(noise, spent);
  const auto wants_coarse = [&](int iterations) {
    return !coarse_ && iterations >= options.iterations_before_coarse &&
           CoarseCorrection::Suits(workspace_.network());
  };
  CgReport report = cg_.Solve(noise, options, wants_coarse);
  if (report.outcome == CgReport::Outcome::kIterationLimit && wants_coarse(report.iterations)) {
    spent += report.iterations;
    cg_.Use(&coarse_.emplace(workspace_, system_));
    report = cg_.Solve(noise, options);
  }
  if (!report.converged() && report.outcome != CgReport::Outcome::kStopped) {
    spent += report.iterations;
    // The coarse levels know nothing of the ridge.
    cg_.Use(nullptr);
    coarse_.reset();
    report = cg_.SolveRegularised(noise, options);
  }
  report.iterations += spent;
  return report;
}

absl::StatusOr<SolvedMoments> CgSmoother::SolveMoments(int samples, uint32_t seed,
                                                       const CgOptions& options) {
  Backend& backend = workspace_.backend();
  const StepRange steps = workspace_.all_steps();
  const int nodes = workspace_.nodes();
  const Field x = cg_.solution().field();
  const Table<float> inverse = preconditioner_.Invert();
  const Table<float> mean(backend, steps.end, nodes);
  const Table<float> variance(backend, steps.end, nodes);

  const bool adapts = samples == kEnoughSamples;
  if (samples < 1) samples = kSampleLanes;
  CgReport total;
  int needed = kSampleLanes;
  for (int done = 0; done < samples; done += kSampleLanes) {
    const CgReport report = SolveBatch(
        {seed, static_cast<uint32_t>(done / kSampleLanes), /*signs_only=*/true}, options);
    RETURN_IF_ERROR(backend.status());
    RETURN_IF_ERROR(StatusOf(report));
    total.Add(report);

    Program program;
    system_.AppendProduct(program, x, cg_.spare());
    preconditioner_.AppendSolve(program, cg_.spare(), cg_.spare());
    Pass& pass = program.NewPass();
    pass.Add(steps, nodes,
             AccumulateVariance{{},
                                x,
                                cg_.spare(),
                                preconditioner_.AsBands(inverse),
                                std::min(kSampleLanes, samples - done),

                                variance.view()});
    pass.Add(steps, nodes, ReadMeanLane{{}, x, mean.view()});
    backend.Run(program);
    if (done == 0 && samples >= kSampleLanes) {
      const std::vector<float> bands = inverse.Download();
      const std::vector<float> sums = variance.Download();
      needed = SamplesNeeded(workspace_, system_, [&](size_t cell) {
        return 1 - kSampleLanes * bands[cell * (bands.size() / sums.size())] / sums[cell];
      });
    }
    if (adapts) samples = SamplesToTake(needed, options);
    if (done + kSampleLanes >= samples) break;
    // The next batch keeps the mean, and starts its samples afresh.
    Program restart;
    restart.NewPass().Add(steps, nodes, ScaleLanes{{}, x, x, {}, 1, 0});
    backend.Run(restart);
  }
  SolvedMoments moments = {
      {mean.Download(), variance.Download(), system_.SquaredResiduals(x, cg_.spare())},
      total,
      samples,
      needed};
  for (float& sum : moments.variance) sum /= static_cast<float>(samples);
  RETURN_IF_ERROR(backend.status());
  return moments;
}

}  // namespace stdgmrf
