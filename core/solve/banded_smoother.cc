#include "core/solve/banded_smoother.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr int kMostRefinements = 10;

// stack * right
RowMajorMatrix Apply(const LayerStack& stack, RowMajorMatrix right) {
  for (const auto& layer : stack.layers()) {
    const Pattern& pattern = layer->pattern();
    const std::vector<double> values = layer->MeanValues();
    RowMajorMatrix product = RowMajorMatrix::Zero(right.rows(), right.cols());
    for (int row = 0; row < pattern.rows(); ++row) {
      for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
        product.row(row) += values[e] * right.row(pattern.column[e]);
    }
    right = std::move(product);
  }
  return right;
}

void AddUpperTriangle(const RowMajorMatrix& term, double* block, int64_t stride) {
  for (int64_t i = 0; i < term.rows(); ++i) {
    Eigen::Map<Eigen::RowVectorXd>(block + i * stride + i, term.cols() - i) +=
        term.row(i).tail(term.cols() - i);
  }
}

}  // namespace

BandedSmoother::BandedSmoother(Backend& backend, const Architecture& architecture, int steps)
    : workspace_(backend, architecture.network(), steps),
      system_(workspace_, architecture),
      factor_(workspace_.nodes(), architecture.order(), steps),
      x_(workspace_.NewField()),
      correction_(workspace_.NewField()) {}

void BandedSmoother::Prepare(std::span<const double> parameters,
                             const DeviceInputs& device_inputs) {
  system_.Evaluate(parameters, device_inputs);
  factored_ = false;
}

CgReport::Outcome BandedSmoother::Factor(const StopRequest& stop) {
  const Prior& prior = system_.prior();
  const int64_t nodes = workspace_.nodes();
  const int order = prior.order();
  // A step's innovation is S [-F_p ... -F_1 I] times the block of steps that ends with it.
  const RowMajorMatrix identity = RowMajorMatrix::Identity(nodes, nodes);
  RowMajorMatrix whitening(nodes, nodes * (order + 1));
  whitening.rightCols(nodes) = identity;
  for (int lag = 1; lag <= order; ++lag)
    whitening.middleCols((order - lag) * nodes, nodes) = -Apply(prior.lags()[lag - 1], identity);
  const auto gram = [](const RowMajorMatrix& root) {
    return RowMajorMatrix(root.transpose() * root);
  };
  const RowMajorMatrix transition = gram(Apply(prior.spatial(), whitening));
  const RowMajorMatrix initial = gram(Apply(prior.initial(), identity));

  const std::vector<float> precision = system_.ReadingPrecisions();
  if (!workspace_.backend().status().ok()) return CgReport::Outcome::kStopped;
  const Network& network = workspace_.network();
  const auto& [sums, weights] = network.composite_rows();
  const int64_t stride = factor_.stride();
  const auto add_terms = [&, &sums = sums, &weights = weights](int step, double* block) {
    if (step + order < workspace_.steps()) AddUpperTriangle(transition, block, stride);
    if (step < order) AddUpperTriangle(initial, block, stride);
    const float* own = &precision[static_cast<size_t>(step) * network.sensors()];
    for (int node = 0; node < nodes; ++node) block[node * (stride + 1)] += own[node];
    for (int sum = 0; sum < sums.rows(); ++sum) {
      for (int a = sums.row_begin[sum]; a < sums.row_begin[sum + 1]; ++a) {
        for (int b = sums.row_begin[sum]; b < sums.row_begin[sum + 1]; ++b) {
          if (sums.column[a] > sums.column[b]) continue;
          block[sums.column[a] * stride + sums.column[b]] +=
              double{own[nodes + sum]} * weights[a] * weights[b];
        }
      }
    }
  };
  return factor_.Factor(add_terms, stop);
}

CgReport BandedSmoother::SolveBatch(NoiseKey noise, const CgOptions& options) {
  CgReport report = {.outcome = factored_ ? CgReport::Outcome::kConverged : Factor(options.stop)};
  factored_ = report.converged();
  if (!factored_) return report;
  const int nodes = workspace_.nodes();
  for (report.iterations = 1;; ++report.iterations) {
    Program residual;
    system_.AppendResidual(residual, x_.field(), noise, correction_.field());
    workspace_.backend().Run(residual);
    std::vector<float> lanes = correction_.Download();
    factor_.Solve(lanes);
    correction_.Upload(lanes);
    Program update;
    update.NewPass().Add(workspace_.all_steps(), nodes,
                         ScaleLanes{{}, correction_.field(), x_.field(), x_.field()});
    workspace_.backend().Run(update);

    // The error before this correction, which is far more than what remains. The samples share the
    // mean's matrix, so one of them stands for all.
    double mean_squared = 0;
    double sample_squared = 0;
    const float* cell = lanes.data();
    for (int step = 0; step < workspace_.steps(); ++step) {
      for (int node = 0; node < nodes; ++node, cell += kLanes) {
        const double precision = 1.0 / factor_.ConditionalVariance(step, node);
        if (!std::isfinite(cell[0] + cell[1]))
          return {CgReport::Outcome::kBrokeDown, report.iterations};
        mean_squared = std::max(mean_squared, precision * cell[0] * cell[0]);
        sample_squared = std::max(sample_squared, precision * cell[1] * cell[1]);
      }
    }
    report.mean_error = std::sqrt(mean_squared);
    if (report.mean_error <= options.mean_tolerance &&
        std::sqrt(sample_squared) <= options.sample_tolerance)
      return report;
    if (report.iterations == kMostRefinements)
      return {CgReport::Outcome::kIterationLimit, report.iterations, report.mean_error};
  }
}

absl::StatusOr<SolvedMoments> BandedSmoother::SolveMoments(int samples, uint32_t seed,
                                                           const CgOptions& options) {
  CgOptions mean_only = options;
  mean_only.sample_tolerance = HUGE_VAL;
  SolvedMoments moments = {.report = SolveBatch({seed, 0, /*signs_only=*/true}, mean_only)};
  const Table<float> mean(workspace_.backend(), workspace_.steps(), workspace_.nodes());
  Program program;
  program.NewPass().Add(workspace_.all_steps(), workspace_.nodes(),
                        ReadMeanLane{{}, x_.field(), mean.view()});
  workspace_.backend().Run(program);
  moments.mean = mean.Download();
  moments.squared_residuals = system_.SquaredResiduals(x_.field(), correction_.field());
  RETURN_IF_ERROR(workspace_.backend().status());
  RETURN_IF_ERROR(StatusOf(moments.report));
  moments.variance = samples == kNoSamples ? std::vector<float>(moments.mean.size())
                                           : factor_.Variances(options.stop);
  if (options.stop && options.stop()) return StatusOf({CgReport::Outcome::kStopped});
  return moments;
}

}  // namespace stdgmrf
