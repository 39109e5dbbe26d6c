#include "core/solve/block_factors.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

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

BlockFactors::BlockFactors(Workspace& workspace, const PosteriorSystem& system, int blocks)
    : workspace_(workspace), system_(system), nodes_(workspace.nodes() / blocks) {
  for (int block = 0; block < blocks; ++block)
    factors_.emplace_back(nodes_, system.prior().order(), workspace.steps());
}

CgReport::Outcome BlockFactors::Factor(const StopRequest& stop) {
  const std::vector<float> precision = system_.ReadingPrecisions();
  for (int block = 0; block < std::ssize(factors_); ++block) {
    const CgReport::Outcome outcome = FactorBlock(block, precision, stop);
    if (outcome != CgReport::Outcome::kConverged) return outcome;
  }
  return CgReport::Outcome::kConverged;
}

CgReport::Outcome BlockFactors::FactorBlock(int block, std::span<const float> precision,
                                            const StopRequest& stop) {
  const Prior& prior = system_.prior();
  const Network& network = workspace_.network();
  const int64_t nodes = nodes_;
  const int first = block * nodes_;
  const int order = prior.order();
  // A step's innovation is S [-F_p ... -F_1 I] times the block of steps that ends with it.
  RowMajorMatrix identity = RowMajorMatrix::Zero(network.nodes(), nodes);
  identity.middleRows(first, nodes).setIdentity();
  RowMajorMatrix whitening(network.nodes(), nodes * (order + 1));
  whitening.rightCols(nodes) = identity;
  for (int lag = 1; lag <= order; ++lag)
    whitening.middleCols((order - lag) * nodes, nodes) = -Apply(prior.lags()[lag - 1], identity);
  const auto gram = [](const RowMajorMatrix& root) {
    return RowMajorMatrix(root.transpose() * root);
  };
  const RowMajorMatrix transition = gram(Apply(prior.spatial(), whitening));
  const RowMajorMatrix initial = gram(Apply(prior.initial(), identity));

  if (!workspace_.backend().status().ok()) return CgReport::Outcome::kStopped;
  const auto& [sums, weights] = network.composite_rows();
  const int64_t stride = factors_[block].stride();
  const auto add_terms = [&, &sums = sums, &weights = weights](int step, double* terms) {
    if (step + order < workspace_.steps()) AddUpperTriangle(transition, terms, stride);
    if (step < order) AddUpperTriangle(initial, terms, stride);
    const float* precisions = &precision[static_cast<size_t>(step) * network.sensors()];
    for (int node = 0; node < nodes; ++node) terms[node * (stride + 1)] += precisions[first + node];
    for (int sum = 0; sum < sums.rows(); ++sum) {
      for (int a = sums.row_begin[sum]; a < sums.row_begin[sum + 1]; ++a) {
        for (int b = sums.row_begin[sum]; b < sums.row_begin[sum + 1]; ++b) {
          const int row = sums.column[a] - first;
          const int column = sums.column[b] - first;
          if (row < 0 || row > column || column >= nodes) continue;
          terms[row * stride + column] +=
              double{precisions[network.nodes() + sum]} * weights[a] * weights[b];
        }
      }
    }
  };
  return factors_[block].Factor(add_terms, stop);
}

void BlockFactors::Solve(std::span<float> lanes) const {
  if (factors_.size() == 1) return factors_[0].Solve(lanes);
  const Eigen::Index width = Eigen::Index{nodes_} * kLanes;
  auto all = Eigen::MatrixXf::Map(lanes.data(), width * std::ssize(factors_), workspace_.steps());
  for (int block = 0; block < std::ssize(factors_); ++block) {
    Eigen::MatrixXf block_rows = all.middleRows(block * width, width);
    factors_[block].Solve({block_rows.data(), static_cast<size_t>(block_rows.size())});
    all.middleRows(block * width, width) = block_rows;
  }
}

std::vector<float> BlockFactors::Variances(const StopRequest& stop) const {
  std::vector<float> variances(static_cast<size_t>(workspace_.steps()) * workspace_.nodes());
  auto all = Eigen::MatrixXf::Map(variances.data(), workspace_.nodes(), workspace_.steps());
  for (Eigen::Index block = 0; block < std::ssize(factors_); ++block) {
    const std::vector<float> block_variances = factors_[block].Variances(stop);
    all.middleRows(block * nodes_, nodes_) =
        Eigen::MatrixXf::Map(block_variances.data(), nodes_, workspace_.steps());
  }
  return variances;
}

BlockFactors::Sizes BlockFactors::LargestEntries(std::span<const float> lanes) const {
  Sizes squares;
  const float* cell = lanes.data();
  for (int step = 0; step < workspace_.steps(); ++step) {
    for (const BandedFactor& factor : factors_) {
      for (int node = 0; node < nodes_; ++node, cell += kLanes) {
        if (!std::isfinite(cell[0] + cell[1])) return {HUGE_VAL, HUGE_VAL};
        const double precision = 1.0 / factor.ConditionalVariance(step, node);
        squares = {std::max(squares.mean, precision * cell[0] * cell[0]),
                   std::max(squares.sample, precision * cell[1] * cell[1])};
      }
    }
  }
  return {std::sqrt(squares.mean), std::sqrt(squares.sample)};
}

}  // namespace stdgmrf
