#include "core/learn/held_out.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kCellsPerValidationStretch = 20'000;
constexpr int kShortestValidationStretch = 96;
constexpr int kMostValidationStretches = 5;

int ValidationLength(int nodes, int steps) {
  const int length = std::max(kCellsPerValidationStretch / nodes, kShortestValidationStretch);
  return steps <= 2 * length ? steps : length;
}

}  // namespace

CellMask PresentCells(const Inputs& inputs) {
  CellMask present = {inputs.steps, static_cast<int>(inputs.sensors())};
  for (const CellReading reading : inputs.readings) present.cells.push_back(reading.present());
  return present;
}

HeldOutBlocks::HeldOutBlocks(Backend& backend, const Architecture& architecture, Inputs& inputs,
                             StopRequest stop)
    : seed_(architecture.options().seed),
      stop_(std::move(stop)),
      solver_(MakeSmoother(backend, architecture,
                           ValidationLength(architecture.network().nodes(), inputs.steps))),
      hidden_{inputs.steps, architecture.network().sensors(),
              std::vector<bool>(inputs.readings.size())} {
  const int nodes = architecture.network().nodes();
  const CellMask hide = ChooseHeldOutCells(PresentCells(inputs), nodes, /*fold=*/0);
  const int length = solver_->workspace().steps();
  const int count = std::min(inputs.steps / length, kMostValidationStretches);
  for (int i = count - 1; i >= 0; --i) {
    // The last stretch ends with the latest readings, which matter most.
    const int begin = inputs.steps - length - i * (inputs.steps / count);
    std::vector<std::pair<size_t, float>> hidden;
    for (int step = 0; step < length; ++step) {
      for (int node = 0; node < nodes; ++node) {
        const size_t cell = hide.Index(begin + step, node);
        if (!hide.cells[cell]) continue;
        hidden_.cells[cell] = true;
        hidden.emplace_back(static_cast<size_t>(step) * nodes + node,
                            std::exchange(inputs.readings[cell], {}).value);
      }
    }
    stretches_.push_back({DeviceInputs(backend, inputs.Stretch(begin, length)),
                          solver_->workspace().NewField(), std::move(hidden)});
  }
}

absl::StatusOr<double> HeldOutBlocks::Error(std::span<const double> parameters) {
  double squares = 0;
  double sizes = 0;
  double count = 0;
  for (Stretch& stretch : stretches_) {
    solver_->solution().CopyFrom(stretch.solution);
    solver_->Prepare(parameters, stretch.device_inputs);
    // An error averages over many cells, so no single mean need be exact, and no sd at all.
    ASSIGN_OR_RETURN(
        const Moments moments,
        solver_->SolveMoments(kNoSamples, seed_,
                              {.mean_tolerance = 1, .sample_tolerance = HUGE_VAL, .stop = stop_}));
    stretch.solution.CopyFrom(solver_->solution());
    for (const auto& [cell, value] : stretch.hidden) {
      const double error = double{value} - moments.mean[cell];
      squares += error * error;
      sizes += std::abs(error);
      ++count;
    }
  }
  return std::sqrt(std::sqrt(squares / count) * sizes / count);
}

}  // namespace stdgmrf
