#include "core/solve/banded_factor.h"

#include <algorithm>
#include <cmath>

#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/cpu/dense_inverse.h"
#include "core/backend/cpu/instruction_set.h"
#include "core/solve/partial_recursion.h"

namespace stdgmrf {
namespace {

constexpr int kStepsPerPoll = 64;
// Relative differences that count as none. The first is a few roundings of the stored panels, since
// a long gap magnifies it.
constexpr float kSameConditionalVariance = 1e-6F;
constexpr float kSameVariance = 1e-4F;

template <class New, class Old>
Advance Compare(const New& fresh, const Old& old, float tolerance) {
  return ((fresh.template cast<float>() - old).array().abs() <= tolerance * old.array()).all()
             ? Advance::kSame
             : Advance::kDifferent;
}

// Copies the upper triangle of the square at the top left onto the lower.
void Mirror(DenseRows& matrix, int size) {
  for (int i = 1; i < size; ++i) matrix.row(i).head(i) = matrix.col(i).head(i);
}

}  // namespace

BandedFactor::BandedFactor(int nodes, int order, int steps)
    : nodes_(nodes),
      order_(order),
      size_(nodes * (order + 1)),
      width_(PadToDenseColumns(nodes)),
      steps_(steps),
      panels_(Eigen::Index{steps} * size_ * nodes),
      outdated_(steps, true) {
  AdviseHugePages(panels_.data(), panels_.size() * sizeof(float));
}

CgReport::Outcome BandedFactor::Factor(SetRow set_row, const std::vector<bool>& changed,
                                       const StopRequest& stop) {
  [[maybe_unused]] const FlushDenormals flush;
  const int stride = (order_ + 1) * width_;
  // The block rows that the next elimination reaches, in a ring.
  std::vector<DenseRows> rows(order_ + 1, DenseRows::Zero(nodes_, stride));
  const auto row_of = [&](int step) -> DenseRows& { return rows[step % rows.size()]; };
  const auto restart = [&](int first) {
    for (int step = first; step < std::min(first + order_, steps_); ++step)
      set_row(step, row_of(step));
  };
  DenseRows means(nodes_, width_);  // Mᵀ, for one later step.
  std::vector<double> pivots(nodes_);
  CgReport::Outcome outcome = CgReport::Outcome::kConverged;
  const auto eliminate = [&](int step, bool keep) {
    if (stop && step % kStepsPerPoll == 0 && stop()) {
      outcome = CgReport::Outcome::kStopped;
      return Advance::kFailed;
    }
    if (step + order_ < steps_) set_row(step + order_, row_of(step + order_));
    DenseRows& row = row_of(step);
    Mirror(row, nodes_);
    InvertDense(row.data(), stride, pivots);
    if (!std::ranges::all_of(pivots, [](double pivot) { return pivot > 0 && pivot < HUGE_VAL; })) {
      outcome = CgReport::Outcome::kBrokeDown;
      return Advance::kFailed;
    }
    auto panel = Panel::Map(&panels_[Eigen::Index{step} * size_ * nodes_], size_, nodes_);
    const Advance found = changed[step]
                              ? Advance::kDifferent
                              : Compare(row.diagonal(), panel.diagonal(), kSameConditionalVariance);
    if (keep) {
      panel.topRows(nodes_) = row.leftCols(nodes_).cast<float>();
      outdated_[steps_ - 1 - step] = true;
    }
    row.leftCols(width_) *= -1;
    for (Eigen::Index lag = 1; lag <= order_; ++lag) {
      const double* coupling = &row(0, lag * width_);
      means.setZero();
      Multiply(
          {nodes_, width_, nodes_, coupling, 1, stride, row.data(), stride, means.data(), width_});
      if (keep) panel.middleRows(lag * nodes_, nodes_) = means.leftCols(nodes_).cast<float>();
      Multiply({nodes_, static_cast<int>(stride - lag * width_), nodes_, means.data(), width_, 1,
                coupling, stride, row_of(step + static_cast<int>(lag)).data(), stride,
                /*upper=*/true});
    }
    return found;
  };
  RedoRecursion(changed, order_, restart, eliminate);
  return outcome;
}

void BandedFactor::Solve(std::span<float> lanes) const {
  [[maybe_unused]] const FlushDenormals flush;
  const int later = size_ - nodes_;
  const int64_t step_size = int64_t{nodes_} * kLanes;
  DenseRows panel(size_, nodes_);
  std::vector<double> window(static_cast<size_t>(size_) * kLanes);
  std::vector<double> unknowns(step_size);
  for (int step = 0; step < steps_; ++step) {
    float* cells = lanes.data() + step * step_size;
    for (int64_t i = 0; i < step_size; ++i)
      cells[i] = static_cast<float>(unknowns[i] = window[i] + cells[i]);
    std::fill(std::copy(window.begin() + step_size, window.end(), window.begin()), window.end(), 0);
    panel = PanelAt(step).cast<double>();
    Multiply({later, kLanes, nodes_, panel.bottomRows(later).data(), nodes_, 1, unknowns.data(),
              kLanes, window.data(), kLanes});
  }
  std::ranges::fill(window, 0);
  for (int step = steps_ - 1; step >= 0; --step) {
    float* cells = lanes.data() + step * step_size;
    std::copy_n(cells, step_size, window.begin());
    panel = PanelAt(step).cast<double>();
    std::ranges::fill(unknowns, 0);
    Multiply({nodes_, kLanes, size_, panel.data(), 1, nodes_, window.data(), kLanes,
              unknowns.data(), kLanes});
    std::ranges::copy(unknowns, cells);
    std::ranges::copy(unknowns, window.begin());
    std::copy_backward(window.begin(), window.end() - step_size, window.end());
  }
}

void BandedFactor::SolveMean(std::span<float> lanes) const {
  [[maybe_unused]] const FlushDenormals flush;
  const Eigen::Index cells = Eigen::Index{steps_} * nodes_;
  const int later = size_ - nodes_;
  Eigen::Map<Eigen::VectorXf, 0, Eigen::InnerStride<kLanes>> mean(lanes.data(), cells);
  // Padded, so that every step has its later ones.
  std::vector<float> storage(cells + size_);
  auto x = Eigen::VectorXf::Map(storage.data(), cells + later);
  x.head(cells) = mean;
  for (int step = 0; step < steps_; ++step) {
    const Eigen::Index first = Eigen::Index{step} * nodes_;
    x.segment(first + nodes_, later).noalias() +=
        PanelAt(step).bottomRows(later) * x.segment(first, nodes_);
  }
  x.tail(later).setZero();
  auto diagonal = Eigen::VectorXf::Map(&storage[cells + later], nodes_);
  for (int step = steps_ - 1; step >= 0; --step) {
    const Eigen::Index first = Eigen::Index{step} * nodes_;
    diagonal.noalias() = PanelAt(step).transpose() * x.segment(first, size_);
    x.segment(first, nodes_) = diagonal;
  }
  mean = x.head(cells);
}

// Σ_{later,k} = Σ_{later,later} Mᵀ, and Σ_kk = D + M Σ_{later,k}.
const std::vector<float>& BandedFactor::Variances(const StopRequest& stop) {
  [[maybe_unused]] const FlushDenormals flush;
  const int later = size_ - nodes_;
  variances_.resize(static_cast<size_t>(steps_) * nodes_);
  DenseRows means = DenseRows::Zero(later, width_);  // Mᵀ
  // For a step and the p after it, in a ring: Σ_{k..k+p,k}.
  std::vector<DenseRows> columns(order_ + 1, DenseRows::Zero(size_, width_));
  const auto block = [&](int step, Eigen::Index lag) {
    return &columns[step % columns.size()](lag * nodes_, 0);
  };
  const auto restart = [&](int /*position*/) {
    for (DenseRows& column : columns) column.setZero();
  };
  const auto invert = [&](int position, bool keep) {
    const int step = steps_ - 1 - position;
    if (stop && step % kStepsPerPoll == 0 && stop()) return Advance::kFailed;
    DenseRows& column = columns[step % columns.size()];
    column.setZero();
    column.topLeftCorner(nodes_, nodes_) = PanelAt(step).topRows(nodes_).cast<double>();
    means.leftCols(nodes_) = PanelAt(step).bottomRows(later).cast<double>();
    for (int a = 1; a <= order_; ++a) {
      for (int b = 1; b <= order_; ++b) {
        // Above the diagonal, a block is the transpose of the one below.
        Multiply({nodes_, width_, nodes_, block(step + std::min(a, b), std::abs(a - b)),
                  a >= b ? width_ : 1, a >= b ? 1 : width_, &means(Eigen::Index{b - 1} * nodes_, 0),
                  width_, block(step, a), width_});
      }
    }
    Multiply({nodes_, width_, later, means.data(), 1, width_, column.bottomRows(later).data(),
              width_, column.data(), width_, /*upper=*/true});
    Mirror(column, nodes_);
    auto kept = Eigen::VectorXf::Map(&variances_[int64_t{step} * nodes_], nodes_);
    const Advance found = Compare(column.diagonal().head(nodes_), kept, kSameVariance);
    if (keep) kept = column.diagonal().head(nodes_).cast<float>();
    return found;
  };
  const bool finished = RedoRecursion(outdated_, order_, restart, invert);
  outdated_.assign(steps_, !finished);
  return variances_;
}

}  // namespace stdgmrf
