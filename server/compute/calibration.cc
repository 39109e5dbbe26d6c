#include "server/compute/calibration.h"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "core/solve/cg_smoother.h"

namespace stdgmrf {
namespace {

// A job also transfers its readings and results, which an iteration does not.
constexpr double kMargin = 2;

// On a square lattice with the default layers, as they are before any training.
IterationTime TimeIteration(Backend& backend, int side) {
  constexpr int kSteps = 16;
  constexpr int kIterations = 4;
  constexpr int kTries = 3;
  std::vector<Edge> edges;
  Readings readings(0, kSteps, side * side);
  for (int node = 0; node < readings.sensors; ++node) {
    if (node % side > 0) edges.push_back({node, node - 1});
    if (node >= side) edges.push_back({node, node - side});
    for (int step = node % 3; step < kSteps; step += 3)
      readings.value[readings.Index(step, node)] = std::sin(node + 0.3 * step);
  }
  const Network network(GraphFromEdges(readings.sensors, edges, {}));
  const ModelOptions options;
  const Encoding encoding = ChooseEncoding(network, options, readings).value();
  const Architecture architecture(network, options, encoding);
  const DeviceInputs inputs(backend, Encode(network, options, encoding, readings));
  CgSmoother solver(backend, architecture, kSteps);
  solver.Prepare(architecture.layout().Initial(), inputs);
  const Buffer<float> marker(backend, 1);
  IterationTime least = {std::ssize(readings.value), HUGE_VAL};
  for (int turn = 0; turn < kTries; ++turn) {
    const auto start = std::chrono::steady_clock::now();
    solver.cg().Advance({.signs_only = true}, kIterations);
    marker.Download();  // Waits.
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    least.seconds = std::min(least.seconds, elapsed.count() / kIterations);
  }
  return least;
}

}  // namespace

IterationCosts IterationCosts::From(IterationTime device_small, IterationTime device_large,
                                    IterationTime cpu_large) {
  const double per_cell = std::max(device_large.seconds - device_small.seconds, 0.0) /
                          static_cast<double>(device_large.cells - device_small.cells);
  return {device_small.seconds - per_cell * static_cast<double>(device_small.cells), per_cell,
          cpu_large.seconds / static_cast<double>(cpu_large.cells)};
}

bool IterationCosts::DeviceWins(int64_t cpu_cells, int64_t device_cells) const {
  return kMargin * (device_fixed + device_per_cell * static_cast<double>(device_cells)) <=
         cpu_per_cell * static_cast<double>(cpu_cells);
}

std::optional<int64_t> IterationCosts::BreakEvenCells() const {
  const double gain = cpu_per_cell - kMargin * device_per_cell;
  if (!(gain > 0)) return std::nullopt;
  return std::llround(std::clamp(kMargin * device_fixed / gain, 0.0, 1e15));
}

IterationCosts Calibrate(Backend& device, Backend& cpu) {
  constexpr int kSmallSide = 8;
  constexpr int kLargeSide = 80;
  const IterationTime small = TimeIteration(device, kSmallSide);
  const IterationTime large = TimeIteration(device, kLargeSide);
  return IterationCosts::From(small, large, TimeIteration(cpu, kLargeSide));
}

}  // namespace stdgmrf
