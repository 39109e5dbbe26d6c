// The forward run against the banded factor, which solver_test.cc holds to a dense solve.

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "core/solve/forward_run.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

void ExpectTheExactForecast(ModelOptions options, bool with_covariate = false) {
  constexpr int kNodes = 20;
  constexpr int kRead = 90;
  constexpr int kSteps = 110;
  SmoothField field(kNodes, kSteps);
  if (with_covariate)
    field.readings.covariates["wind"] = SmoothField(kNodes, kSteps, 0, 2).readings.value;
  for (int node = 0; node < kNodes; ++node) {
    // A third of the sensors fall silent before the rest.
    for (int step = node % 3 == 0 ? kRead - 9 : kRead; step < kSteps; ++step)
      field.At(step, node) = kNoValue;
  }
  options.iterations = 60;
  options.without = {"experts", "forecast_experts"};  // Their weights follow the sampled sd.
  const auto backend = MakeCpuBackend();
  const Fit fit = Must(Train(*backend, *field.network, options, field.readings));
  const Posterior exact =
      Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
  ASSERT_EQ(exact.samples, 0);
  options.always_iterate = true;
  ASSERT_EQ(ForecastSteps(Architecture(*field.network, options, fit.encoding), field.readings),
            kSteps - kRead);
  const Posterior run =
      Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
  EXPECT_TRUE(run.report.converged());
  double squares = 0;
  for (int step = kRead; step < kSteps; ++step) {
    for (int node = 0; node < kNodes; ++node) {
      const Gaussian expected = exact.Standardised(step, node, false);
      const Gaussian found = run.Standardised(step, node, false);
      ASSERT_NEAR(found.mean, expected.mean, 0.01 * expected.sd);
      squares += std::pow(found.sd / expected.sd - 1, 2);
    }
  }
  EXPECT_LT(std::sqrt(squares / (kNodes * (kSteps - kRead))), 0.06);
}

TEST(Forecast, WithTrendsAndACovariate) { ExpectTheExactForecast({}, true); }
TEST(Forecast, WithThePapersBiases) {
  ExpectTheExactForecast({.spatial_layers = 2, .order = 3, .plain = true});
}
TEST(Forecast, WithANeuralStack) {
  ExpectTheExactForecast({.temporal = TemporalKind::kNeural, .temporal_layers = 2, .order = 1});
}
TEST(Forecast, WithoutTemporalLayers) { ExpectTheExactForecast({.temporal = TemporalKind::kNone}); }

}  // namespace
}  // namespace stdgmrf
