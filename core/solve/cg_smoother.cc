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
}

void CgSmoother::PrepareToTrain(const DeviceInputs& device_inputs, bool measures) {
  system_.Evaluate(device_inputs);
  if (measures) preconditioner_.Measure();
  preconditioner_.Factor();
}

CgReport CgSmoother::SolveBatch(NoiseKey noise, const CgOptions& options) {
  int spent = 0;
  const auto wants_coarse = [&](int iterations) {
    return !coarse_ && iterations >= options.iterations_before_coarse &&
           workspace_.strands() == 1 && CoarseCorrection::Suits(workspace_.network());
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

absl::StatusOr<std::vector<float>> CgSmoother::SolveMeans(const CgOptions& options) {
  const CgReport report = SolveBatch({.signs_only = true}, options);
  std::vector<float> means = MeansOf(workspace_, cg_.solution().field());
  RETURN_IF_ERROR(workspace_.backend().status());
  RETURN_IF_ERROR(StatusOf(report));
  return means;
}

absl::StatusOr<SolvedMoments> CgSmoother::SolveMoments(int samples, uint32_t seed,
                                                       const CgOptions& options) {
  STDGMRF_CHECK(workspace_.strands() == 1);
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
