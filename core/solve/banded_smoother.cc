#include "core/solve/banded_smoother.h"

#include <cmath>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kMostRefinements = 10;

}  // namespace

BandedSmoother::BandedSmoother(Backend& backend, const Architecture& architecture, int steps)
    : workspace_(backend, architecture.network(), steps),
      system_(workspace_, architecture),
      factor_(workspace_, system_, /*blocks=*/1),
      x_(workspace_.NewField()),
      correction_(workspace_.NewField()) {}

void BandedSmoother::Prepare(std::span<const double> parameters,
                             const DeviceInputs& device_inputs) {
  system_.Evaluate(parameters, device_inputs);
  factored_ = false;
}

CgReport BandedSmoother::SolveBatch(NoiseKey noise, const CgOptions& options) {
  return Refine(noise, options);
}

CgReport BandedSmoother::Refine(std::optional<NoiseKey> noise, const CgOptions& options) {
  CgReport report = {.outcome =
                         factored_ ? CgReport::Outcome::kConverged : factor_.Factor(options.stop)};
  factored_ = report.converged();
  if (!factored_) return report;
  const int nodes = workspace_.nodes();
  for (report.iterations = 1;; ++report.iterations) {
    Program residual;
    system_.AppendResidual(residual, x_.field(), noise, correction_.field());
    workspace_.backend().Run(residual);
    std::vector<float> lanes = correction_.Download();
    noise ? factor_.Solve(lanes) : factor_.SolveMean(lanes);
    correction_.Upload(lanes);
    Program update;
    update.NewPass().Add(
        workspace_.all_steps(), nodes,
        ScaleLanes{{}, correction_.field(), x_.field(), x_.field(), 1, noise ? 1.0F : 0.0F});
    workspace_.backend().Run(update);

    // The error before this correction, which is far more than what remains.
    const BlockFactors::Sizes error = factor_.LargestEntries(lanes);
    if (std::isinf(error.mean)) return {CgReport::Outcome::kBrokeDown, report.iterations};
    report.mean_error = error.mean;
    if (!options.refines || (error.mean <= options.mean_tolerance &&
                             (!noise || error.sample <= options.sample_tolerance)))
      return report;
    if (report.iterations == kMostRefinements)
      return {CgReport::Outcome::kIterationLimit, report.iterations, report.mean_error};
  }
}

absl::StatusOr<SolvedMoments> BandedSmoother::SolveMoments(int /*samples*/, uint32_t /*seed*/,
                                                           const CgOptions& options) {
  SolvedMoments moments = {.report = Refine(std::nullopt, options)};
  moments.mean = MeansOf(workspace_, x_.field());
  moments.squared_residuals = system_.SquaredResiduals(x_.field(), correction_.field());
  RETURN_IF_ERROR(workspace_.backend().status());
  RETURN_IF_ERROR(StatusOf(moments.report));
  moments.variance = factor_.Variances(options.stop);
  if (options.stop && options.stop()) return StatusOf({CgReport::Outcome::kStopped});
  return moments;
}

}  // namespace stdgmrf
