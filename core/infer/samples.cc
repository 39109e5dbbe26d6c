#include "core/infer/samples.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "base/check.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

constexpr int kShortestMargin = 24;
constexpr int kLongestMargin = 400;

// How far to go from `start`: until every node that is read at all has been read a few times, since
// what lies beyond such readings no longer matters.
int Margin(const Posterior& posterior, int start, int direction) {
  constexpr int kShieldingReadings = 8;
  std::vector<int> seen(posterior.nodes);
  int needed = kShortestMargin;
  for (int distance = 1; distance <= kLongestMargin; ++distance) {
    const int step = start + direction * distance;
    if (step < 0 || step >= posterior.inputs.steps) return std::min(needed, distance - 1);
    for (int node = 0; node < posterior.nodes; ++node) {
      if (posterior.inputs.At(step, node).present() && ++seen[node] <= kShieldingReadings) {
        needed = std::max(needed, distance);
      }
    }
  }
  return std::ranges::max(seen) > 0 ? needed : kLongestMargin;
}

}  // namespace

absl::StatusOr<SampleBatch> SampleBatch::Draw(Backend& backend, const Network& network,
                                              const ModelOptions& options, const Fit& fit,
                                              const Posterior& posterior, StepRange steps,
                                              NoiseKey key, const StopRequest& stop) {
  STDGMRF_CHECK(posterior.nodes == network.nodes());
  STDGMRF_CHECK(steps.begin >= 0 && steps.size() > 0 && steps.end <= posterior.inputs.steps);
  const StepRange solved = {steps.begin - Margin(posterior, steps.begin, -1),
                            steps.end + Margin(posterior, steps.end - 1, 1)};
  const Architecture architecture(network, options, fit.encoding);
  const DeviceInputs device_inputs(backend, posterior.inputs.Stretch(solved.begin, solved.size()));
  const std::unique_ptr<Smoother> solver = MakeSmoother(backend, architecture, solved.size());
  solver->Prepare(posterior.parameters, device_inputs);
  SampleBatch batch;
  batch.report_ =
      solver->SolveBatch(key, {.mean_tolerance = HUGE_VAL, .sample_tolerance = 0.1, .stop = stop});
  batch.report_.mean_error = 0;
  batch.first_ = solved.begin;
  batch.nodes_ = network.nodes();
  batch.lanes_ = solver->solution().Download();
  RETURN_IF_ERROR(backend.status());
  RETURN_IF_ERROR(StatusOf(batch.report_));

  std::seed_seq seeds = {key.seed, key.batch};
  std::mt19937 random(seeds);
  std::normal_distribution<double> normal;
  for (int node = 0; node < batch.nodes_; ++node) {
    std::array<double, kLanes> level = {};
    for (int lane = 1; lane < kLanes && posterior.level_variance[node] > 0; ++lane)
      level[lane] = normal(random);
    for (int step = steps.begin; step < steps.end; ++step) {
      const auto [scale, level_sd] = posterior.WideningAt(step, node);
      float* lanes = &batch.lanes_[posterior.Cell(step - solved.begin, node) * kLanes];
      for (int lane = 1; lane < kLanes; ++lane)
        lanes[lane] = static_cast<float>(scale * lanes[lane] + level_sd * level[lane]);
    }
  }
  return batch;
}

}  // namespace stdgmrf
