// How much context a solve takes, and that it is enough.

#include "core/infer/context.h"

#include "core/backend/cpu/cpu_backend.h"
#include "core/model/dynamics.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

TEST(Memory, OfAnAutoregressionIsItsClosedForm) {
  const Network network(GraphFromEdges(1, {}, {}));
  const ModelOptions options = {
      .temporal = TemporalKind::kAutoregressive, .order = 1, .plain = true};
  const auto memory = [&](double persistence, double gain) {
    const Fit fit = {.parameters = {{"lag1.0.persistence", {{persistence}}}}};
    const Inputs inputs = Encode(network, options, fit.encoding, Readings(0, 2, 1));
    return Must(LearnedDynamics::Evaluate(*MakeCpuBackend(), network, options, fit.encoding,
                                          fit.parameters, inputs))
        .Memory(500, [&](int, int) { return gain; });
  };
  EXPECT_EQ(memory(0.9, 0), std::ceil(std::log(0.01) / std::log(0.9)));
  EXPECT_EQ(memory(1, 0.5), 7);
  EXPECT_EQ(memory(1.01, 0), 500);
}

TEST(ContextSteps, GrowsWithAnOutageUntilTheCutIsForgotten) {
  constexpr int kNodes = 8;
  constexpr int kSteps = 900;
  SmoothField field(kNodes, kSteps);
  for (int cell = 0; cell < kNodes * kSteps; ++cell)
    field.readings.value[cell] += 20 * std::sin(cell / (60.0 * kNodes));
  const auto backend = MakeCpuBackend();
  const Network& network = *field.network;
  const ModelOptions options = {.iterations = 100};
  const Fit fit = Must(Train(*backend, network, options, field.readings));
  field.readings.continues = true;  // Or the outage would be a forecast.
  const auto last_cell = [&](int steps) {
    return Must(SolvePosterior(*backend, network, options, fit, field.readings.Last(steps)))
        .Standardised(steps - 1, 0, false);
  };
  const auto context = [&] {
    return Must(ContextSteps(*backend, network, options, fit, kSteps, [&](int steps) {
      return SoundInputs(network, options, fit, field.readings.Last(steps));
    }));
  };
  EXPECT_LE(context(), 48);

  std::fill_n(field.readings.value.rbegin(), 60 * kNodes, -999);
  const Gaussian expected = last_cell(kSteps);
  EXPECT_LT(context(), kSteps);
  EXPECT_NEAR(last_cell(context()).mean, expected.mean, 0.01 * expected.sd);
  EXPECT_GT(std::abs(last_cell(48).mean - expected.mean), 0.1 * expected.sd)
      << "or the test could not tell";
}

}  // namespace
}  // namespace stdgmrf
