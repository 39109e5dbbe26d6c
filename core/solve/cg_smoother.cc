#include "core/solve/cg_smoother.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/status_macros.h"

namespace stdgmrf {

CgSmoother::CgSmoother(Backend& backend, const Architecture& architecture, int steps)
    : workspace_(backend, architecture.network(), steps),
      system_(workspace_, architecture),
      preconditioner_(workspace_, system_),
      cg_(workspace_, system_, preconditioner_) {}

void CgSmoother::Prepare(std::span<const double> parameters, const DeviceInputs& device_inputs) {
  system_.Evaluate(parameters, device_inputs);
  preconditioner_.Measure();
  preconditioner_.Factor();
}

void CgSmoother::PrepareRoughly(std::span<const double> parameters,
                                const DeviceInputs& device_inputs) {
  system_.Evaluate(parameters, device_inputs);
  preconditioner_.Factor();
}

// With a share s of a variance left to n samples, its sd has a relative error of s / sqrt(2 n).
int CgSmoother::SamplesNeeded(const Table<float>& inverse, const Table<float>& first_batch) const {
  constexpr double kError = 0.045;
  const std::vector<float> bands = inverse.Download();
  const std::vector<float> sums = first_batch.Download();
  const std::vector<float> precision = system_.ReadingPrecisions();
  const size_t nodes = workspace_.nodes();
  std::array<double, 2> squares = {};  // In the gaps, and elsewhere.
  std::array<double, 2> count = {};
  for (size_t cell = 0; cell < sums.size(); ++cell) {
    const size_t kind =
        precision[cell / nodes * workspace_.network().sensors() + cell % nodes] > 0 ? 1 : 0;
    squares[kind] +=
        std::pow(1 - kSampleLanes * bands[cell * (bands.size() / sums.size())] / sums[cell], 2);
    ++count[kind];
  }
  const double share =
      std::max(squares[0] / std::max(count[0], 1.0), squares[1] / std::max(count[1], 1.0));
  const double batches = std::ceil(std::fmin(share, 1) / (2 * kError * kError) / kSampleLanes);
  return kSampleLanes * std::max(static_cast<int>(batches), 1);
}

CgReport CgSmoother::SolveBatch(NoiseKey noise, const CgOptions& options) {
  // Until the observed cells are near their readings the residual is huge, and a recurrence that
  // started from it would keep its rounding error.
  constexpr int kSettlingIterations = 3;
  cg_.Advance(noise, kSettlingIterations);
  CgReport report = cg_.Solve(noise, options);
  if (!report.converged() && report.outcome != CgReport::Outcome::kStopped) {
    const int spent = report.iterations;
    report = cg_.SolveRegularised(noise, options);
    report.iterations += spent;
  }
  report.iterations += kSettlingIterations;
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
  const Buffer<double> unused(backend, kLanes);

  const bool adapts = samples == kEnoughSamples;
  if (samples < 1) samples = kSampleLanes;
  CgReport total;
  int needed = kSampleLanes;
  for (int done = 0; done < samples; done += kSampleLanes) {
    const CgReport report = SolveBatch({seed, static_cast<uint32_t>(done / kSampleLanes)}, options);
    RETURN_IF_ERROR(backend.status());
    RETURN_IF_ERROR(StatusOf(report));
    total.Add(report);

    Program program;
    system_.AppendProduct(program, x, cg_.spare());
    preconditioner_.AppendSolve(program, cg_.spare(), cg_.spare(), unused.data());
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
    if (done == 0 && samples >= kSampleLanes) needed = SamplesNeeded(inverse, variance);
    if (adapts) samples = needed > 2 * options.usual_samples ? needed : options.usual_samples;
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
