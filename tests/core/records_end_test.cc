// The live edge and forecasts: how good they are, and that they never run away.

#include "core/backend/cpu/cpu_backend.h"
#include "core/model/dynamics.h"
#include "core/train/chain_fit.h"
#include "core/train/question_scores.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

void AppendEmptySteps(int count, Readings& readings) {
  readings.value.resize(readings.Index(readings.steps += count, 0), kNoValue);
}

double BestRulesRmse(const QuestionScores& scores) {
  double best = HUGE_VAL;
  for (const QuestionScores::Rule& rule : scores.rules) best = std::min(best, rule.score.rmse);
  return best;
}

TEST(RecordsEnd, BeatsTheSimpleRulesWithErrorBarsThatHold) {
  const SmoothField field(20, 1200);
  const auto [live, forecast] = Must(
      EvaluateRecordsEnd(*MakeCpuBackend(), *field.network, {.iterations = 100}, field.readings));
  ASSERT_FALSE(live.rules.empty() || forecast.rules.empty());
  EXPECT_LT(live.model.rmse, 0.8 * BestRulesRmse(live));
  EXPECT_NEAR(live.model.coverage, 0.9, 0.06);
  EXPECT_LT(forecast.model.rmse, BestRulesRmse(forecast));
  EXPECT_NEAR(forecast.model.coverage, 0.9, 0.06);
}

TEST(RecordsEnd, AFarForecastIsTheUsualValueAndSpreadForItsHour) {
  constexpr int kRead = 960;
  constexpr int kAhead = 960;
  constexpr double kRush = 15;
  SmoothField field(8, kRead);
  for (int step = 0; step < kRead; ++step) {
    for (int node = 0; node < 8; ++node)
      field.At(step, node) += (step % 24 == 8 ? kRush : 0) + (step >= kRead - 3 ? 6 : 0);
  }
  const auto backend = MakeCpuBackend();
  const ModelOptions options = {.iterations = 80};
  const Fit fit = Must(Train(*backend, *field.network, options, field.readings));
  AppendEmptySteps(kAhead, field.readings);
  const Posterior posterior =
      Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
  for (int step = kRead + kAhead - 24; step < kRead + kAhead; ++step) {
    const Marginal far = posterior.At(step, 3, /*with_noise=*/true, 1);
    EXPECT_NEAR(far.mean, 20 + (step % 24 == 8 ? kRush : 0), 2) << step;
    EXPECT_NEAR(far.sd, 2.7, 1) << "the field's sd, at step " << step;
  }
}

TEST(RecordsEnd, StoredDynamicsThatWouldGrowAreDamped) {
  for (const bool plain : {false, true}) {
    SCOPED_TRACE(plain);
    SmoothField field(8, 100);
    const auto backend = MakeCpuBackend();
    const ModelOptions options = {.order = 1, .plain = plain, .iterations = 30};
    Fit fit = Must(Train(*backend, *field.network, options, field.readings));
    for (auto& [name, block] : fit.parameters) {
      if (name.ends_with(".persistence")) block.values = {1.2};
    }
    const auto growth = [&] {
      return Must(LearnedDynamics::Evaluate(
                      *backend, *field.network, options, fit.encoding, fit.parameters,
                      Encode(*field.network, options, fit.encoding, field.readings)))
          .Growth();
    };
    ASSERT_GT(growth(), 1.1);
    fit = Must(WithChainFitted(*backend, *field.network, options, fit,
                               {*field.network, options, field.readings}, FitUse::kStoredVersion));
    EXPECT_EQ(growth() > 1.001, plain) << "the paper's model is damped only ahead of its readings";
    for (int step = 40; step < 50; ++step) field.At(step, 0) = kNoValue;
    const auto solve = [&] {
      return Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
    };
    const Gaussian in_gap = solve().Standardised(45, 0, false);
    AppendEmptySteps(600, field.readings);
    const Posterior ahead = solve();
    EXPECT_NEAR(ahead.Mean(45, 0), in_gap.mean, 0.01 * in_gap.sd);
    const Marginal far = ahead.At(699, 0, /*with_noise=*/true, 1);
    EXPECT_NEAR(far.mean, 20, plain ? 100 : 3);
    EXPECT_LT(far.sd, plain ? 100 : 5);
  }
}

TEST(RecordsEnd, IsNoForecastWhereLaterReadingsExist) {
  SmoothField field(8, 300);
  const auto backend = MakeCpuBackend();
  const ModelOptions options = {.iterations = 30};
  const Fit fit = Must(Train(*backend, *field.network, options, field.readings));
  AppendEmptySteps(6, field.readings);
  const auto is_forecast = [&] {
    ModelOptions without = options;
    without.without = {"forecast"};
    return Must(SolvePosterior(*backend, *field.network, options, fit, field.readings))
               .Mean(303, 2) !=
           Must(SolvePosterior(*backend, *field.network, without, fit, field.readings))
               .Mean(303, 2);
  };
  EXPECT_TRUE(is_forecast());
  field.readings.continues = true;
  EXPECT_FALSE(is_forecast());
}

}  // namespace
}  // namespace stdgmrf
