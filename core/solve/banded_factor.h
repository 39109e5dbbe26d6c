// The block LDLᵀ factor of a precision matrix W that is banded in time, and what follows from it:
// solves, and the diagonal of W⁻¹ by Takahashi's recurrence.
//
// Eliminating step k leaves x_k | x_{k+1..k+p} ~ N(M_k x_{k+1..k+p}, D_k), so a step keeps the
// panel [D_k  M_k]ᵀ. The arithmetic is in double, on the host, and the panels are stored in float.

#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/solve/conjugate_gradients.h"

namespace stdgmrf {

using DenseRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

class BandedFactor {
 public:
  // Sets `row` to the blocks W_{k,k} to W_{k,k+p}, each padded with zeros to width() columns. The
  // first needs only its upper triangle.
  using SetRow = absl::FunctionRef<void(int step, DenseRows& row)>;

  BandedFactor(int nodes, int order, int steps);

  int width() const { return width_; }

  // `changed` marks the steps whose rows differ from those of the last call, in their first block
  // alone. It must mark them all unless that call succeeded.
  CgReport::Outcome Factor(SetRow set_row, const std::vector<bool>& changed,
                           const StopRequest& stop);
  // lanes = W⁻¹ lanes, laid out [step][node][lane].
  void Solve(std::span<float> lanes) const;
  // The same for the mean lane alone. It is in float, so the caller must refine the result.
  void SolveMean(std::span<float> lanes) const;
  // [step][node]. Cut short, and then useless, if `stop` asks.
  const std::vector<float>& Variances(const StopRequest& stop);
  // Given all later steps, and so at most the marginal one.
  float ConditionalVariance(int step, int node) const { return PanelAt(step)(node, node); }

 private:
  using Panel = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  Panel::ConstMapType PanelAt(int step) const {
    return {panels_.data() + Eigen::Index{step} * size_ * nodes_, size_, nodes_};
  }

  int nodes_;
  int order_;
  int size_;  // Of p + 1 steps.
  int width_;
  int steps_;
  Eigen::VectorXf panels_;  // [step][size][node]
  std::vector<float> variances_;
  std::vector<bool> outdated_;  // From the last step back: whose panels are newer than those.
};

}  // namespace stdgmrf
