#include "core/train/validation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/check.h"
#include "base/status_macros.h"
#include "core/solve/cg_smoother.h"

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

HeldOutBlocks::HeldOutBlocks(int nodes, const CellMask& hidden, Inputs inputs,
                             const Encoding* decoding)
    : visible_(std::move(inputs)) {
  // Strands that no stretch needs are used to cut the stretches shorter.
  const std::vector<int> starts = ValidationStarts(nodes, visible_.steps);
  const int whole = ValidationLength(nodes, visible_.steps);
  const int parts =
      std::clamp(whole / kShortestValidationStretch, 1, kStrands / static_cast<int>(starts.size()));
  const int scored = DivideRoundingUp(whole, parts);
  length_ = std::min(scored + kNearbySteps, whole);
  for (const int start : starts) {
    for (int first = 0; first < whole; first += scored) {
      Piece& piece = pieces_.emplace_back(
          Piece{start + std::clamp(first - kNearbySteps / 2, 0, whole - length_)});
      for (int step = start + first; step < start + std::min(first + scored, whole); ++step) {
        for (int node = 0; node < nodes; ++node) {
          CellReading& reading = visible_.readings[hidden.Index(step, node)];
          if (!hidden.At(step, node) || !reading.present()) continue;
          piece.hidden.push_back({static_cast<size_t>(step - piece.begin) * nodes + node,
                                  std::exchange(reading, {}).value, visible_.RelationAt(step, node),
                                  decoding != nullptr
                                      ? decoding->TransformAt(visible_.first_step + step, node)
                                      : ValueTransform()});
        }
      }
    }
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

absl::StatusOr<NodeErrors> HeldOutBlocks::Errors(Backend& backend, const Architecture& architecture,
                                                 std::span<const double> parameters,
                                                 const StopRequest& stop) const {
  const int strands = architecture.varies() || pieces_.size() == 1 ? 1 : kStrands;
  CgSmoother solver(backend, architecture, length_, strands);
  std::vector<PairedMoments> by_node(architecture.network().nodes());  // Squares and sizes.
  for (size_t first = 0; first < pieces_.size(); first += strands) {
    std::vector<Inputs> inputs(strands);
    for (int strand = 0; strand < strands; ++strand)
      inputs[strand] = visible_.Stretch(pieces_[(first + strand) % pieces_.size()].begin, length_);
    const DeviceInputs device_inputs(backend, inputs);
    solver.Prepare(parameters, device_inputs);
    // An error averages over many cells, so no single mean need be exact.
    ASSIGN_OR_RETURN(
        const std::vector<float> means,
        solver.SolveMeans({.mean_tolerance = 1, .sample_tolerance = HUGE_VAL, .stop = stop}));
    for (size_t piece = first; piece < std::min(first + strands, pieces_.size()); ++piece) {
      for (const auto& [cell, value, relation, transform] : pieces_[piece].hidden) {
        // A mean on the right side of a limit makes no error.
        double error =
            transform.Inverse(value) - transform.Inverse(means[cell * strands + piece - first]);
        if (error * static_cast<int>(relation) < 0) error = 0;
        by_node[cell % by_node.size()].Add(error * error, std::abs(error));
      }
    }
  }
  NodeErrors errors;
  for (const PairedMoments& moments : by_node) errors.push_back(ErrorOf(moments));
  return errors;
}

}  // namespace stdgmrf
