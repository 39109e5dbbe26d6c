// Every reading is used or flagged, however its sensor misbehaves.

#include "core/backend/cpu/cpu_backend.h"
#include "core/screen/health/health_check.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

// Levels, counts or rain. Up to three sensors each go wrong in one way, for a while.
SmoothField WildNetwork(uint32_t seed) {
  std::mt19937 random(seed);
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  const int nodes = 1 + below(9);
  const int steps = 60 + below(600);
  SmoothField field(nodes, steps, 0, seed);
  for (int step = 0; step < steps; ++step) {
    for (int node = 0; node < nodes; ++node) {
      const double level = field.At(step, node) - 20;
      const std::array kinds = {level, std::round(std::exp(level / 3) * (step % 24 < 7 ? 1 : 100)),
                                std::pow(std::max(level - 1, 0.0), 2)};
      field.At(step, node) = below(20) == 0 ? kNoValue : kinds[seed % 3];
    }
  }
  for (int faults = 1 + below(3); faults > 0; --faults) {
    const int node = below(nodes);
    const int way = below(7);
    const int first = below(2) * below(steps);
    const int end = below(3) == 0 ? steps : first + below(steps - first);
    for (int step = first; step < end; ++step) {
      double& value = field.At(step, node);
      const std::array ways = {0.0,
                               7.0,
                               -200.0,
                               value + 40,
                               value * 30,
                               value / 1000,
                               below(30) == 0 ? value + 60 : value};
      value = ways[way];
    }
  }
  return field;
}

// As a server does, with a training on the first `trained` steps.
Posterior ScreenTrainAndSolve(const SmoothField& field, int trained) {
  const auto backend = MakeCpuBackend();
  const ModelOptions options = {.iterations = 30};
  const Network& network = *field.network;
  const Readings window = field.readings.Stretch(0, trained);
  const HealthyReadings healthy = ScreenForTraining(network, options, window);
  const Fit fit = Must(Train(*backend, network, options, healthy.readings));
  const HealthFit health = FitHealth(network, fit.encoding, window, healthy.fault_spans);
  Readings readings = field.readings;
  const auto from = static_cast<int>(std::max<int64_t>(health.CheckFrom(), 0));
  readings.fault_spans =
      CheckHealth(network, fit.encoding, health, readings.Last(readings.steps - from));
  return Must(SolvePosterior(*backend, network, options, fit, readings));
}

TEST(WildNetworks, AReadingFarFromItsOwnEstimateHasAFault) {
  int flagged = 0;
  for (uint32_t seed = 1; seed <= (std::getenv("STDGMRF_SOAK") != nullptr ? 1000 : 36); ++seed) {
    SCOPED_TRACE(seed);
    const SmoothField field = WildNetwork(seed);
    const Readings& readings = field.readings;
    const Posterior posterior =
        ScreenTrainAndSolve(field, seed % 2 == 0 ? readings.steps : readings.steps * 2 / 3);
    for (size_t cell = 0; cell < readings.value.size(); ++cell) {
      const auto [step, node] = std::div(static_cast<int>(cell), readings.sensors);
      const Marginal estimate = posterior.At(step, node, /*with_noise=*/true, 1);
      if (!(std::abs(readings.value[cell] - estimate.mean) > 8 * estimate.sd)) continue;
      ++flagged;
      if (posterior.status[cell].fault != Fault::kNone) continue;
      ADD_FAILURE() << "node " << node << " reads " << readings.value[cell] << " in step " << step
                    << ", against " << estimate.mean << " with an sd of " << estimate.sd;
      break;
    }
  }
  EXPECT_GT(flagged, 100) << "the networks are not wild enough to show anything";
}

TEST(WildNetworks, ASensorThatHasOnlyEverReadOneValueIsEstimatedAtItAndReported) {
  for (const double value : {0.0, 7.0}) {
    SmoothField field(8, 400);
    for (int step = 0; step < 400; ++step) field.At(step, 2) = step % 50 < 40 ? value : kNoValue;
    const Posterior posterior = ScreenTrainAndSolve(field, 400);
    for (int step = 0; step < 400; ++step) {
      ASSERT_NEAR(posterior.At(step, 2, false, 1).mean, value, 0.05) << step;
      ASSERT_EQ(posterior.status[field.readings.Index(step, 2)].correction == Problem::kDead,
                step % 50 < 40);
    }
  }
}

}  // namespace
}  // namespace stdgmrf
