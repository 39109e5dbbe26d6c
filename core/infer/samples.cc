#include "core/infer/samples.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "base/check.h"
#include "base/status_macros.h"
#include "core/data/neighbourhood.h"
#include "core/infer/context.h"

namespace stdgmrf {
namespace {

// Exact errors of some steps of a posterior, [step][node][lane].
struct ExactDraws {
  std::vector<float> lanes;
  CgReport report;
};

// Solves `steps` again, with the context that they need from step `first` on.
absl::StatusOr<ExactDraws> DrawExactly(Backend& backend, const Network& network,
                                       const ModelOptions& options, const Fit& fit,
                                       const Posterior& posterior, StepRange steps, int first,
                                       NoiseKey key, const StopRequest& stop) {
  const Inputs& inputs = posterior.inputs;
  const int reach = std::max(fit.corrections.reach, kNearbySteps);
  ASSIGN_OR_RETURN(
      const int before,
      ContextSteps(backend, network, options, fit, std::min(reach, steps.begin - first),
                   [&](int count) { return inputs.Stretch(steps.begin - count, count); }));
  ASSIGN_OR_RETURN(
      const int after,
      ContextSteps(backend, network, options, fit, std::min(reach, inputs.steps - steps.end),
                   [&](int count) { return inputs.Stretch(steps.end, count); }));
  const int count = before + steps.size() + after;
  const Architecture architecture(network, options,
                                  posterior.damped ? fit.encoding.ForForecasts() : fit.encoding);
  const DeviceInputs device_inputs(backend, posterior.SolvedInputs(steps.begin - before, count));
  const std::unique_ptr<Smoother> solver = MakeSmoother(backend, architecture, count);
  solver->Prepare(posterior.parameters, device_inputs);
  CgReport report =
      solver->SolveBatch(key, {.mean_tolerance = HUGE_VAL, .sample_tolerance = 0.1, .stop = stop});
  report.mean_error = 0;
  const std::vector<float> all = solver->solution().Download();
  RETURN_IF_ERROR(backend.status());
  RETURN_IF_ERROR(StatusOf(report));
  const int64_t width = int64_t{posterior.nodes} * kLanes;
  return ExactDraws{{all.begin() + before * width, all.end() - after * width}, report};
}

}  // namespace

absl::StatusOr<SampleBatch> SampleBatch::Draw(Backend& backend, const Network& network,
                                              const ModelOptions& options, const Fit& fit,
                                              const Posterior& posterior, StepRange steps,
                                              NoiseKey key, const StopRequest& stop) {
  STDGMRF_CHECK(posterior.nodes == network.nodes());
  STDGMRF_CHECK(steps.begin >= 0 && steps.size() > 0 && steps.end <= posterior.inputs.steps);
  SampleBatch batch;
  batch.first_ = steps.begin;
  batch.nodes_ = network.nodes();
  // As in the posterior, a backcast and the record are solved apart. They share their noise.
  const int start = posterior.backcast_steps;
  for (const StepRange part : {StepRange{steps.begin, std::min(steps.end, start)},
                               {std::max(steps.begin, start), steps.end}}) {
    if (part.size() == 0) continue;
    ASSIGN_OR_RETURN(const ExactDraws draws,
                     DrawExactly(backend, network, options, fit, posterior, part,
                                 part.begin < start ? 0 : start, key, stop));
    batch.lanes_.insert(batch.lanes_.end(), draws.lanes.begin(), draws.lanes.end());
    batch.report_.Add(draws.report);
  }

  std::seed_seq seeds = {key.seed, key.batch};
  std::mt19937 random(seeds);
  std::normal_distribution<double> normal;
  for (int node = 0; node < batch.nodes_; ++node) {
    std::array<double, kLanes> lasting = {};
    for (int lane = 1; lane < kLanes && !posterior.blended.empty(); ++lane)
      lasting[lane] = normal(random);
    for (int step = steps.begin; step < steps.end; ++step) {
      const auto [scale, lasting_sd] = posterior.ErrorAt(step, node);
      float* lanes = &batch.lanes_[posterior.Cell(step - steps.begin, node) * kLanes];
      for (int lane = 1; lane < kLanes; ++lane)
        lanes[lane] = static_cast<float>(scale * lanes[lane] + lasting_sd * lasting[lane]);
    }
  }
  return batch;
}

}  // namespace stdgmrf
