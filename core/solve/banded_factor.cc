#include "core/solve/banded_factor.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

#include "core/backend/cpu/instruction_set.h"

namespace stdgmrf {
namespace {

constexpr int kPivots = 8;  // Eliminated together.
constexpr int kStepsPerPoll = 64;

void Multiply(const DenseProduct& product) {
  static const auto fastest = SupportedInstructionSets().front().multiply;
  fastest(product);
}

int Padded(int columns) { return DivideRoundingUp(columns, kDenseColumns) * kDenseColumns; }

using PivotBlock = std::array<std::array<double, kPivots>, kPivots>;

// By Gauss-Jordan. False unless it is positive definite.
bool Invert(PivotBlock& block, int count) {
  for (int k = 0; k < count; ++k) {
    if (!(block[k][k] > 0 && block[k][k] < HUGE_VAL)) return false;
    const double reciprocal = 1 / block[k][k];
    block[k][k] = 1;
    for (double& value : block[k]) value *= reciprocal;
    const std::array<double, kPivots> pivot_row = block[k];
    for (int i = 0; i < count; ++i) {
      if (i == k) continue;
      const double share = std::exchange(block[i][k], 0);
      for (int j = 0; j < kPivots; ++j) block[i][j] -= share * pivot_row[j];
    }
  }
  return true;
}

}  // namespace

BandedFactor::BandedFactor(int nodes, int order, int steps)
    : nodes_(nodes),
      size_(nodes * (order + 1)),
      stride_(Padded(size_)),
      steps_(steps),
      rows_(static_cast<size_t>(steps) * nodes * size_) {}

// The symmetric sweep operator on the upper triangle: with pivot block P and its rows U, all else
// loses UᵀP⁻¹U, the rows become P⁻¹U, and P becomes -P⁻¹.
bool BandedFactor::Sweep(double* block, int first, int count, double* scratch) const {
  const int64_t stride = stride_;
  double* rows = scratch;
  double* solved = scratch + kPivots * stride;
  PivotBlock pivots = {};
  for (int i = 0; i < count; ++i) {
    const int index = first + i;
    for (int j = 0; j < index; ++j) rows[i * stride + j] = block[j * stride + index];
    std::copy(block + index * stride + index, block + (index + 1) * stride,
              rows + i * stride + index);
    std::copy_n(rows + i * stride + first, count, pivots[i].begin());
  }
  if (!Invert(pivots, count)) return false;
  for (auto& row : pivots) {
    for (double& value : row) value = -value;
  }
  std::fill_n(solved, count * stride, 0);
  Multiply({count, stride_, count, pivots[0].data(), kPivots, 1, rows, stride, solved, stride});
  Multiply({size_, stride_, count, rows, 1, stride, solved, stride, block, stride, /*upper=*/true});
  for (int i = 0; i < count; ++i) {
    const int index = first + i;
    for (int j = 0; j < first; ++j) block[j * stride + index] = -solved[i * stride + j];
    for (int j = first + count; j < size_; ++j) block[index * stride + j] = -solved[i * stride + j];
    std::copy_n(pivots[i].begin(), count, block + index * stride + first);
  }
  return true;
}

CgReport::Outcome BandedFactor::Factor(AddTerms add_terms, const StopRequest& stop) {
  [[maybe_unused]] const FlushDenormals flush;
  const int64_t stride = stride_;
  std::vector<double> storage((size_ + 2 * kPivots) * stride);
  double* block = storage.data();
  float* row = rows_.data();
  for (int step = 0; step < steps_; ++step) {
    if (stop && step % kStepsPerPoll == 0 && stop()) return CgReport::Outcome::kStopped;
    add_terms(step, block);
    for (int first = 0; first < nodes_; first += kPivots) {
      if (!Sweep(block, first, std::min(kPivots, nodes_ - first), block + size_ * stride))
        return CgReport::Outcome::kBrokeDown;
    }
    for (int i = 0; i < nodes_; ++i, row += size_) {
      for (int j = 0; j < i; ++j) row[j] = static_cast<float>(-block[j * stride + i]);
      for (int j = i; j < size_; ++j) row[j] = static_cast<float>(-block[i * stride + j]);
    }
    // What is left of the later steps moves up to become the next block.
    for (int i = 0; i < size_; ++i) {
      double* block_row = block + i * stride;
      const int kept = std::max(size_ - nodes_ - i, 0);
      if (kept > 0) std::copy_n(block_row + nodes_ * (stride + 1) + i, kept, block_row + i);
      std::fill(block_row + (i - i % kDenseColumns), block_row + i, 0);
      std::fill(block_row + i + kept, block_row + stride, 0);
    }
  }
  return CgReport::Outcome::kConverged;
}

void BandedFactor::Solve(std::span<float> lanes) const {
  [[maybe_unused]] const FlushDenormals flush;
  const int later = size_ - nodes_;
  const int64_t step_size = int64_t{nodes_} * kLanes;
  std::vector<double> row(static_cast<size_t>(nodes_) * size_);
  std::vector<double> window(static_cast<size_t>(size_) * kLanes);
  std::vector<double> unknowns(step_size);
  for (int step = 0; step < steps_; ++step) {
    float* cells = lanes.data() + step * step_size;
    for (int64_t i = 0; i < step_size; ++i)
      cells[i] = static_cast<float>(unknowns[i] = window[i] + cells[i]);
    std::fill(std::copy(window.begin() + step_size, window.end(), window.begin()), window.end(), 0);
    std::copy_n(Row(step), row.size(), row.begin());
    Multiply({later, kLanes, nodes_, row.data() + nodes_, 1, size_, unknowns.data(), kLanes,
              window.data(), kLanes});
  }
  std::ranges::fill(window, 0);
  for (int step = steps_ - 1; step >= 0; --step) {
    float* cells = lanes.data() + step * step_size;
    std::copy_n(cells, step_size, window.begin());
    std::copy_n(Row(step), row.size(), row.begin());
    std::ranges::fill(unknowns, 0);
    Multiply({nodes_, kLanes, size_, row.data(), size_, 1, window.data(), kLanes, unknowns.data(),
              kLanes});
    std::ranges::copy(unknowns, cells);
    std::ranges::copy(unknowns, window.begin());
    std::copy_backward(window.begin(), window.end() - step_size, window.end());
  }
}

void BandedFactor::SolveMean(std::span<float> lanes) const {
  using Rows =
      Eigen::Map<const Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
  [[maybe_unused]] const FlushDenormals flush;
  const Eigen::Index cells = Eigen::Index{steps_} * nodes_;
  const int later = size_ - nodes_;
  Eigen::Map<Eigen::VectorXf, 0, Eigen::InnerStride<kLanes>> mean(lanes.data(), cells);
  // Padded, so that every step has its later ones.
  Eigen::VectorXf x = Eigen::VectorXf::Zero(cells + later);
  x.head(cells) = mean;
  for (int step = 0; step < steps_; ++step) {
    const Eigen::Index first = Eigen::Index{step} * nodes_;
    x.segment(first + nodes_, later).noalias() +=
        Rows(Row(step), nodes_, size_).rightCols(later).transpose() * x.segment(first, nodes_);
  }
  x.tail(later).setZero();
  Eigen::VectorXf diagonal(nodes_);
  for (int step = steps_ - 1; step >= 0; --step) {
    const Eigen::Index first = Eigen::Index{step} * nodes_;
    diagonal.noalias() = Rows(Row(step), nodes_, size_) * x.segment(first, size_);
    x.segment(first, nodes_) = diagonal;
  }
  mean = x.head(cells);
}

std::vector<float> BandedFactor::Variances(const StopRequest& stop) const {
  [[maybe_unused]] const FlushDenormals flush;
  const int later = size_ - nodes_;
  const int64_t stride = stride_ + kDenseColumns;
  std::vector<float> variances(static_cast<size_t>(steps_) * nodes_);
  std::vector<double> row(static_cast<size_t>(nodes_) * size_);
  // The covariance of the p later steps, and then that of this step and all but the last of them.
  std::vector<double> next(size_ * stride);
  std::vector<double> now(size_ * stride);
  for (int step = steps_ - 1; step >= 0; --step) {
    if (stop && step % kStepsPerPoll == 0 && stop()) break;
    std::copy_n(Row(step), row.size(), row.begin());
    for (int64_t i = 0; i < nodes_; ++i)
      std::fill(std::copy_n(&row[i * size_], nodes_, &now[i * stride]), &now[i * stride] + stride,
                0);
    // Σ_{k,later} = M Σ_{later,later}, and Σ_kk = D + M Σ_{later,k}.
    Multiply({nodes_, Padded(later), later, row.data() + nodes_, size_, 1, next.data(), stride,
              now.data() + nodes_, stride});
    for (int64_t j = nodes_; j < size_; ++j) {
      for (int64_t i = 0; i < nodes_; ++i) now[j * stride + i] = now[i * stride + j];
      std::fill(&now[j * stride] + nodes_, &now[j * stride] + Padded(nodes_), 0);
    }
    Multiply({nodes_, Padded(nodes_), later, row.data() + nodes_, size_, 1,
              now.data() + nodes_ * stride, stride, now.data(), stride, /*upper=*/true});
    for (int64_t i = 0; i < nodes_; ++i) {
      variances[int64_t{step} * nodes_ + i] = static_cast<float>(now[i * stride + i]);
      for (int64_t j = 0; j < i; ++j) now[i * stride + j] = now[j * stride + i];
    }
    for (int64_t j = nodes_; j < later; ++j)
      std::copy_n(&next[(j - nodes_) * stride], later - nodes_, &now[j * stride + nodes_]);
    now.swap(next);
  }
  return variances;
}

}  // namespace stdgmrf
