#include "core/solve/block_factors.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/backend/cpu/dense_product.h"
#include "core/stats/inner_products.h"

namespace stdgmrf {
namespace {

// stack * right
DenseRows Apply(const LayerStack& stack, DenseRows right) {
  for (const auto& layer : stack.layers()) {
    const Pattern& pattern = layer->pattern();
    const std::vector<double> values = layer->MeanValues();
    DenseRows product = DenseRows::Zero(right.rows(), right.cols());
    for (int row = 0; row < pattern.rows(); ++row) {
      for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
        product.row(row) += values[e] * right.row(pattern.column[e]);
    }
    right = std::move(product);
  }
  return right;
}

}  // namespace

BlockFactors::BlockFactors(Workspace& workspace, PosteriorSystem& system, int blocks)
    : workspace_(workspace), system_(system), nodes_(workspace.nodes() / blocks) {
  for (int block = 0; block < blocks; ++block)
    factors_.emplace_back(nodes_, system.prior().order(), workspace.steps());
}

CgReport::Outcome BlockFactors::Factor(const StopRequest& stop) {
  std::vector<float> precision = system_.ReadingPrecisions();
  const std::vector<float> before = std::exchange(precisions_, {});
  const std::span<const double> parameters = system_.parameters().OnHost();
  const bool is_new = before.empty() || !std::ranges::equal(parameters, parameters_);
  parameters_.assign(parameters.begin(), parameters.end());
  std::vector<bool> changed(workspace_.steps(), is_new);
  for (size_t cell = 0; !is_new && cell < precision.size(); ++cell) {
    if (precision[cell] != before[cell]) changed[cell / workspace_.network().sensors()] = true;
  }
  for (int block = 0; block < std::ssize(factors_); ++block) {
    const CgReport::Outcome outcome = FactorBlock(block, precision, changed, stop);
    if (outcome != CgReport::Outcome::kConverged) return outcome;
  }
  precisions_ = std::move(precision);
  return CgReport::Outcome::kConverged;
}

CgReport::Outcome BlockFactors::FactorBlock(int block, std::span<const float> precision,
                                            const std::vector<bool>& changed,
                                            const StopRequest& stop) {
  const Prior& prior = system_.prior();
  const Network& network = workspace_.network();
  const int64_t nodes = nodes_;
  const int first = block * nodes_;
  const int order = prior.order();
  // A step's innovation is S [-F_p ... -F_1 I] times the block of steps that ends with it.
  DenseRows identity = DenseRows::Zero(network.nodes(), nodes);
  identity.middleRows(first, nodes).setIdentity();
  DenseRows whitening(network.nodes(), nodes * (order + 1));
  whitening.rightCols(nodes) = identity;
  for (int lag = 1; lag <= order; ++lag)
    whitening.middleCols((order - lag) * nodes, nodes) = -Apply(prior.lags()[lag - 1], identity);
  const DenseRows transition = Gram(Apply(prior.spatial(), whitening).transpose());
  const DenseRows initial = Gram(Apply(prior.initial(), identity).transpose());
  if (!workspace_.backend().status().ok()) return CgReport::Outcome::kStopped;
  const auto& [sums, weights] = network.composite_rows();
  const int64_t width = factors_[block].width();
  // The prior's part of a step's row, from every innovation that the step has a part in.
  const auto prior_row = [&](int step) {
    DenseRows row = DenseRows::Zero(nodes, (order + 1) * width);
    if (step < order) row.leftCols(nodes) = initial;
    for (int a = std::max(step + order + 1 - workspace_.steps(), 0); a <= std::min(step, order);
         ++a) {
      for (int b = a; b <= order; ++b)
        row.middleCols((b - a) * width, nodes) +=
            transition.block(a * nodes, b * nodes, nodes, nodes);
    }
    return row;
  };
  const DenseRows inner_row = prior_row(order);
  const auto set_row = [&, &sums = sums, &weights = weights](int step, DenseRows& terms) {
    const bool inner = step >= order && step + order < workspace_.steps();
    if (inner) {
      terms = inner_row;
    } else {
      terms = prior_row(step);
    }
    const float* precisions = &precision[static_cast<size_t>(step) * network.sensors()];
    for (int node = 0; node < nodes; ++node) terms(node, node) += precisions[first + node];
    for (int sum = 0; sum < sums.rows(); ++sum) {
      for (int a = sums.row_begin[sum]; a < sums.row_begin[sum + 1]; ++a) {
        for (int b = sums.row_begin[sum]; b < sums.row_begin[sum + 1]; ++b) {
          const int row = sums.column[a] - first;
          const int column = sums.column[b] - first;
          if (row < 0 || row > column || column >= nodes) continue;
          terms(row, column) += double{precisions[network.nodes() + sum]} * weights[a] * weights[b];
        }
      }
    }
  };
  return factors_[block].Factor(set_row, changed, stop);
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

std::vector<float> BlockFactors::Variances(const StopRequest& stop) {
  std::vector<float> variances(static_cast<size_t>(workspace_.steps()) * workspace_.nodes());
  auto all = Eigen::MatrixXf::Map(variances.data(), workspace_.nodes(), workspace_.steps());
  for (Eigen::Index block = 0; block < std::ssize(factors_); ++block) {
    const std::vector<float>& block_variances = factors_[block].Variances(stop);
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
