#include "core/solve/partwise_smoother.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// In float, the recurrence for the residual drifts, so it starts afresh from the true one.
constexpr int kIterationsPerRestart = 30;
constexpr int kMostRestarts = 10;
// A preconditioned residual understates the error by up to the strength of the coupling.
constexpr double kUnderstatement = 4;

using PerLane = Eigen::Array<double, kLanes, 1>;

// A column for each cell.
auto LanesView(std::vector<float>& lanes) {
  return Eigen::Array<float, kLanes, Eigen::Dynamic>::Map(lanes.data(), kLanes,
                                                          std::ssize(lanes) / kLanes);
}

PerLane InnerProducts(std::vector<float>& a, std::vector<float>& b) {
  const auto left = LanesView(a);
  const auto right = LanesView(b);
  PerLane sums = PerLane::Zero();
  for (Eigen::Index cell = 0; cell < left.cols(); ++cell)
    sums += left.col(cell).cast<double>() * right.col(cell).cast<double>();
  return sums;
}

// Zero for a lane that is already solved exactly.
Eigen::Array<float, kLanes, 1> Ratios(const PerLane& top, const PerLane& bottom) {
  return (bottom > 0).select(top / bottom, 0).cast<float>();
}

}  // namespace

PartwiseSmoother::PartwiseSmoother(Backend& backend, const Architecture& architecture, int steps)
    : workspace_(backend, architecture.network(), steps),
      system_(workspace_, architecture),
      factors_(workspace_, system_, architecture.parts()),
      x_(workspace_.NewField()),
      in_(workspace_.NewField()),
      out_(workspace_.NewField()) {}

void PartwiseSmoother::Prepare(std::span<const double> parameters,
                               const DeviceInputs& device_inputs) {
  system_.Evaluate(parameters, device_inputs);
  factored_ = false;
}

PartwiseSmoother::Lanes PartwiseSmoother::Product(const FieldBuffer& in) {
  Program program;
  system_.AppendProduct(program, in.field(), out_.field());
  workspace_.backend().Run(program);
  return out_.Download();
}

PartwiseSmoother::Lanes PartwiseSmoother::Preconditioned(Lanes lanes) const {
  factors_.Solve(lanes);
  return lanes;
}

bool PartwiseSmoother::Restart(NoiseKey noise, const CgOptions& options, CgReport& report) {
  Program program;
  system_.AppendResidual(program, x_.field(), noise, out_.field());
  workspace_.backend().Run(program);
  Lanes residual = out_.Download();
  Lanes x = x_.Download();
  Lanes direction(x.size());
  PerLane size = PerLane::Zero();
  int iteration = 0;
  for (; iteration < kIterationsPerRestart; ++iteration, ++report.iterations) {
    Lanes z = Preconditioned(residual);
    const BlockFactors::Sizes error = factors_.LargestEntries(z);
    report.mean_error = kUnderstatement * error.mean;
    if (std::isinf(error.mean)) report.outcome = CgReport::Outcome::kBrokeDown;
    if (options.stop && options.stop()) report.outcome = CgReport::Outcome::kStopped;
    if (!report.converged()) return true;
    if (report.mean_error <= options.mean_tolerance &&
        kUnderstatement * error.sample <= options.sample_tolerance)
      break;

    const PerLane last_size = std::exchange(size, InnerProducts(residual, z));
    LanesView(direction) = LanesView(z) + LanesView(direction).colwise() * Ratios(size, last_size);
    in_.Upload(direction);
    Lanes product = Product(in_);
    const auto step = Ratios(size, InnerProducts(direction, product));
    LanesView(x) += LanesView(direction).colwise() * step;
    LanesView(residual) -= LanesView(product).colwise() * step;
  }
  x_.Upload(x);
  return iteration == 0;
}

CgReport PartwiseSmoother::SolveBatch(NoiseKey noise, const CgOptions& options) {
  CgReport report;
  if (!factored_) report.outcome = factors_.Factor(options.stop);
  factored_ = report.converged();
  if (!factored_) return report;
  for (int restart = 0; restart < kMostRestarts; ++restart) {
    if (Restart(noise, options, report)) return report;
  }
  report.outcome = CgReport::Outcome::kIterationLimit;
  return report;
}

absl::StatusOr<SolvedMoments> PartwiseSmoother::SolveMoments(int samples, uint32_t seed,
                                                             const CgOptions& options) {
  const bool adapts = samples == kEnoughSamples;
  const auto cells = static_cast<Eigen::Index>(x_.size() / kLanes);
  SolvedMoments moments = {.samples = samples < 1 ? kSampleLanes : samples};
  Eigen::ArrayXf squares = Eigen::ArrayXf::Zero(cells);
  for (int done = 0; done < moments.samples; done += kSampleLanes) {
    const CgReport report = SolveBatch(
        {seed, static_cast<uint32_t>(done / kSampleLanes), /*signs_only=*/true}, options);
    RETURN_IF_ERROR(workspace_.backend().status());
    RETURN_IF_ERROR(StatusOf(report));
    moments.report.Add(report);
    // E[x_p | the others] = x_p - W_pp⁻¹ (W x)_p
    Lanes x = x_.Download();
    Lanes lanes = Preconditioned(Product(x_));
    const int count = std::min(kSampleLanes, moments.samples - done);
    squares +=
        (LanesView(x) - LanesView(lanes)).middleRows(1, count).square().colwise().sum().transpose();
    if (done > 0) continue;
    moments.mean.resize(cells);
    Eigen::ArrayXf::Map(moments.mean.data(), cells) = LanesView(x).row(0);
    moments.variance = factors_.Variances(options.stop);
    moments.samples_needed = SamplesNeeded(workspace_, system_, [&](size_t cell) {
      const double sampled = double{squares[static_cast<Eigen::Index>(cell)]} / count;
      return sampled / (sampled + moments.variance[cell]);
    });
    if (adapts) moments.samples = SamplesToTake(moments.samples_needed, options);
  }
  Eigen::ArrayXf::Map(moments.variance.data(), cells) += squares / moments.samples;
  moments.squared_residuals = system_.SquaredResiduals(x_.field(), out_.field());
  RETURN_IF_ERROR(workspace_.backend().status());
  if (options.stop && options.stop()) return StatusOf({CgReport::Outcome::kStopped});
  return moments;
}

}  // namespace stdgmrf
