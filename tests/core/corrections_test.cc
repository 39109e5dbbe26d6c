// Each correction's fitter, on estimates whose true relation is known. The model takes no part.

#include <functional>
#include <numeric>

#include "core/backend/cpu/cpu_backend.h"
#include "core/corrections/forecast/forecast_regression.h"
#include "core/corrections/outliers/outliers.h"
#include "core/corrections/places/site_line.h"
#include "core/corrections/volatility/volatility.h"
#include "core/screen/health/span_search.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

class FitterTest : public testing::Test {
 protected:
  // Every cell is read, and estimated at its reading.
  static Estimates Exactly(int steps, int nodes,
                           const std::function<double(int step, int node)>& value) {
    Estimates estimates;
    estimates.nodes = nodes;
    estimates.inputs.steps = steps;
    for (int cell = 0; cell < steps * nodes; ++cell) {
      estimates.moments.mean.push_back(static_cast<float>(value(cell / nodes, cell % nodes)));
      estimates.inputs.readings.push_back(
          {estimates.moments.mean.back(), CellReading::kSensorNoise});
    }
    estimates.moments.variance.assign(estimates.moments.mean.size(), 1e-6F);
    estimates.moments.squared_residuals.assign(estimates.moments.mean.size(), 1);
    estimates.volatility.assign(estimates.moments.mean.size(), 1);
    estimates.noise_sd.assign(nodes, 1);
    return estimates;
  }

  // Fits a correction that needs nothing but these estimates, and applies it to them.
  static void FitAndApply(Correction& correction, Estimates& estimates) {
    const SmoothField field(estimates.nodes, estimates.inputs.steps);
    const Encoding encoding = Must(ChooseEncoding(*field.network, {}, field.readings));
    const Architecture architecture(*field.network, {}, encoding);
    const SolvedModel model = {architecture, encoding};
    const LearnedDynamics dynamics =
        Must(LearnedDynamics::Evaluate(*MakeCpuBackend(), *field.network, {}, encoding, {},
                                       Encode(*field.network, {}, encoding, field.readings)));
    Must(correction.Fit({model, FitUse::kServing, field.readings,
                         [&]() -> Estimates& { return estimates; }, nullptr, dynamics}));
    correction.Apply(model, estimates);
  }

  double Draw() { return normal_(random_); }

  std::mt19937 random_{1};
  std::normal_distribution<double> normal_;
};

TEST_F(FitterTest, TheForecastRegressionRecoversItsWeightsAndItsSpread) {
  constexpr int kExamples = 4000;
  std::vector<ForecastExample> examples(kExamples);
  for (int i = 0; i < kExamples; ++i) {
    ForecastExample& example = examples[i];
    example.time = static_cast<double>(i) / kExamples;
    std::array<float, kForecastTerms>& terms = example.terms[0].terms;
    for (float& term : terms) term = static_cast<float>(Draw());
    example.terms[1] = example.terms[0];
    example.roughness = {1, static_cast<float>(Draw())};
    example.exact_sd = 1;
    example.reading =
        0.6 * terms[2] - 0.3 * terms[5] + 0.5 * std::exp(0.15 * example.roughness[1]) * Draw();
  }
  ForecastFit::Horizon horizon;
  FitHorizon(examples, kExamples, horizon);
  for (int term = 0; term < kForecastTerms; ++term)
    EXPECT_NEAR(horizon.weights[0][term], term == 2 ? 0.6 : term == 5 ? -0.3 : 0, 0.035) << term;
  EXPECT_NEAR(std::exp(horizon.spread_weights[0]), 0.5, 0.03);
  EXPECT_NEAR(horizon.spread_weights[1], 0.15, 0.03);
  EXPECT_NEAR(horizon.skill.coverage, 0.9, 0.015);
}

TEST_F(FitterTest, ASiteLineIsTheLeastSquaresOneForALongRecordAndIsDoubtedForAShortOne) {
  KrigedSeries series;
  Estimates estimates = Exactly(3000, 1, [&](int, int) {
    series.steps.push_back({Draw(), 0, 0.6});
    return 0.4 + 1.3 * series.steps.back().mean + 0.3 * Draw();
  });
  const LinePrior prior = FitLinePrior(estimates, {&series, 1});
  EXPECT_NEAR(prior.level_share, 0.16 / (0.16 + 0.09 + 0.09), 0.04);
  const SiteLine whole = FitSiteLine(estimates, prior, series);
  EXPECT_NEAR(whole.level, 0.4, 0.02);
  EXPECT_NEAR(whole.slope, 0.3, 0.02);
  EXPECT_NEAR(whole.residual_share, 0.25, 0.02);
  std::fill(estimates.inputs.readings.begin() + 3, estimates.inputs.readings.end(), CellReading());
  const SiteLine brief = FitSiteLine(estimates, prior, series);
  EXPECT_GT(brief.level_variance, 100 * whole.level_variance);
  EXPECT_NEAR(brief.level, 0.4, 3 * std::sqrt(brief.level_variance));
}

TEST_F(FitterTest, AVariogramTellsASmoothFieldFromNoiseAndKnowsItsMisses) {
  constexpr int kNodes = 40;
  const SmoothField field(kNodes, 200, /*extra=*/30);
  const std::vector<int> sources = EveryNth(0, kNodes);
  const SiteDrift no_drift(*field.network, {}, sources);
  const auto fit = [&](const Estimates& estimates) {
    return FitVariogram(*field.network, no_drift, estimates, sources, KrigedValues::kStandardised);
  };
  const Estimates smooth =
      Exactly(200, kNodes, [&](int step, int node) { return field.truth[node][step]; });
  const Variogram variogram = fit(smooth);
  const Variogram of_noise = fit(Exactly(200, kNodes, [&](int, int) { return Draw(); }));
  const auto rise = [](const Variogram& of) {
    return (of.nugget + std::pow(4, of.power)) / (of.nugget + 1);
  };
  EXPECT_GT(rise(variogram), 2 * rise(of_noise));
  const Kriging kriging(field.positions, variogram, sources);
  PairedMoments misses;
  for (size_t site = kNodes; site < field.sites.size(); ++site) {
    const KrigingWeights place = kriging.Locate(field.sites[site]);
    for (int step = 0; step < 200; ++step) {
      const Kriged kriged = Krige(smooth, step, place, std::nullopt);
      misses.Add((field.truth[site][step] - kriged.mean) / kriged.residual_sd);
    }
  }
  EXPECT_NEAR(misses.XSd(), 1, 0.25);
}

TEST_F(FitterTest, VolatilityFollowsTheSizeOfTheResidualsAndAveragesOne) {
  const auto size = [](int step) { return step >= 200 && step < 240 ? 3.0 : 1.0; };
  Estimates estimates = Exactly(600, 8, [&](int step, int) { return size(step) * Draw(); });
  for (size_t cell = 0; cell < estimates.moments.mean.size(); ++cell)
    estimates.moments.squared_residuals[cell] =
        estimates.moments.mean[cell] * estimates.moments.mean[cell];
  Volatility volatility;
  FitAndApply(volatility, estimates);
  const auto mean_over = [&](int begin, int end) {
    return std::reduce(&estimates.volatility[estimates.Cell(begin, 0)],
                       &estimates.volatility[estimates.Cell(end, 0)]) /
           static_cast<float>(8 * (end - begin));
  };
  EXPECT_NEAR(mean_over(205, 235) / mean_over(300, 599), 3, 0.8);
  EXPECT_NEAR(mean_over(0, 599), 1, 0.1);
}

TEST_F(FitterTest, AnEstimateFollowsAReadingOnlyAsFarAsThatIsAnOutlier) {
  Estimates estimates = Exactly(4, 2, [](int, int) { return 0; });
  for (const auto& [step, value] : {std::pair(0, 2.9F), {1, 4.5F}, {2, -50.0F}})
    estimates.inputs.readings[estimates.Cell(step, 0)].value = value;
  estimates.inputs.readings[estimates.Cell(3, 0)] = {.value = 50, .variance = 900};
  Outliers outliers;
  FitAndApply(outliers, estimates);
  EXPECT_EQ(estimates.Mean(0, 0), 0);
  EXPECT_NEAR(estimates.Mean(1, 0), 2.25, 1e-3);
  EXPECT_EQ(estimates.Mean(2, 0), -50);
  EXPECT_EQ(estimates.Mean(2, 1), 0);
  EXPECT_EQ(estimates.Mean(3, 0), 0);
}

TEST_F(FitterTest, PagesSumFindsALastingShiftButNotASpike) {
  std::vector<double> readings(400);
  for (int step = 0; step < 400; ++step)
    readings[step] = Draw() + (step >= 200 && step < 260 ? 5 : 0);
  readings[50] = 1000;
  const std::vector<float> values(readings.begin(), readings.end());
  const std::vector<Gaussian> predicted(400, {0, 1});
  const std::vector<Stretch> found =
      FindStretches({readings, values, predicted, {{1}, {0, 0}, {4, 3, 3, 4}, 0.3}});
  ASSERT_EQ(found.size(), 1);
  EXPECT_NEAR(found[0].first, 200, 2);
  EXPECT_NEAR(found[0].last, 259, 2);
  EXPECT_FALSE(found[0].ongoing);
}

}  // namespace
}  // namespace stdgmrf
