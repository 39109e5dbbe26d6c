#include "core/train/validation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/check.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kCellsPerValidationStretch = 20'000;
constexpr int kShortestValidationStretch = 96;
constexpr int kMostValidationStretches = 5;

}  // namespace

int ValidationLength(int nodes, int steps) {
  const int length = std::max(kCellsPerValidationStretch / nodes, kShortestValidationStretch);
  return steps <= 2 * length ? steps : length;
}

// The last stretch ends with the latest readings, which matter most.
std::vector<int> ValidationStarts(int nodes, int steps) {
  const int length = ValidationLength(nodes, steps);
  const int count = std::min(steps / length, kMostValidationStretches);
  std::vector<int> starts;
  for (int i = count - 1; i >= 0; --i) starts.push_back(steps - length - i * (steps / count));
  return starts;
}

bool IsBrief(const Architecture& architecture, int steps) {
  const Network& network = architecture.network();
  return ValidationLength(network.nodes(), steps) == steps &&
         BandedFactorBytes(network, architecture.options(), steps, architecture.covariates()) > 0;
}

CellMask BlocksForSelection(const CellMask& visible, int nodes) {
  const CellMask anywhere = ChooseHeldOutCells(visible, nodes, /*fold=*/0);
  CellMask hidden = CellMask::None(visible.steps, visible.sensors);
  for (const int begin : ValidationStarts(nodes, visible.steps)) {
    const size_t end = visible.Index(begin + ValidationLength(nodes, visible.steps), 0);
    for (size_t cell = visible.Index(begin, 0); cell < end; ++cell)
      hidden.cells[cell] = anywhere.cells[cell];
  }
  return hidden;
}

HeldOutBlocks::HeldOutBlocks(Backend& backend, const Architecture& architecture,
                             const CellMask& hidden, Inputs& inputs, StopRequest stop)
    : stop_(std::move(stop)),
      solver_(MakeSmoother(backend, architecture,
                           ValidationLength(architecture.network().nodes(), inputs.steps))) {
  const int nodes = architecture.network().nodes();
  const int length = solver_->workspace().steps();
  for (const int begin : ValidationStarts(nodes, inputs.steps)) {
    std::vector<Hidden> blanked;
    for (int step = 0; step < length; ++step) {
      for (int node = 0; node < nodes; ++node) {
        const size_t cell = hidden.Index(begin + step, node);
        if (!hidden.cells[cell] || !inputs.readings[cell].present()) continue;
        blanked.push_back({static_cast<size_t>(step) * nodes + node,
                           std::exchange(inputs.readings[cell], {}).value,
                           inputs.RelationAt(begin + step, node)});
      }
    }
    stretches_.push_back({DeviceInputs(backend, inputs.Stretch(begin, length)),
                          solver_->workspace().NewField(), std::move(blanked)});
  }
}

NodeError ErrorOf(const PairedMoments& errors) {
  return {errors.count, std::sqrt(std::sqrt(errors.x_mean) * errors.y_mean)};
}

Gaussian Gain(const NodeErrors& before, const NodeErrors& after) {
  STDGMRF_CHECK(before.size() == after.size());
  // In sd. A node that is restored better than this has nothing left to gain.
  constexpr double kNegligible = 0.01;
  const auto gain = [&](size_t node) {
    const double error = after[node].error * after[node].scale / before[node].scale;
    return std::log((before[node].error + kNegligible) / (error + kNegligible));
  };
  double count = 0;
  for (const NodeError& node_error : before) count += node_error.count;
  Gaussian total;
  for (size_t node = 0; node < before.size(); ++node)
    total.mean += before[node].count / count * gain(node);
  for (size_t node = 0; node < before.size(); ++node)
    total.sd = std::hypot(total.sd, before[node].count / count * (gain(node) - total.mean));
  return total;
}

absl::StatusOr<NodeErrors> HeldOutBlocks::Errors(std::span<const double> parameters) {
  std::vector<PairedMoments> by_node(solver_->workspace().nodes());  // Squares and sizes.
  for (Stretch& stretch : stretches_) {
    solver_->solution().CopyFrom(stretch.solution);
    solver_->Prepare(parameters, stretch.device_inputs);
    // An error averages over many cells, so no single mean need be exact, and no sd at all.
    ASSIGN_OR_RETURN(
        const Moments moments,
        solver_->SolveMoments(
            kNoSamples, /*seed=*/0,
            {.mean_tolerance = 1, .sample_tolerance = HUGE_VAL, .refines = false, .stop = stop_}));
    stretch.solution.CopyFrom(solver_->solution());
    for (const auto& [cell, value, relation] : stretch.hidden) {
      // A mean on the right side of a limit makes no error.
      double error = double{value} - moments.mean[cell];
      if (error * static_cast<int>(relation) < 0) error = 0;
      by_node[cell % by_node.size()].Add(error * error, std::abs(error));
    }
  }
  NodeErrors errors;
  for (const PairedMoments& moments : by_node) errors.push_back(ErrorOf(moments));
  return errors;
}

}  // namespace stdgmrf
