// Sensors that joined late, or stopped for good.

#include <numeric>

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/average.h"
#include "core/infer/chain.h"
#include "core/model/gradient_mask.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;

TEST(GradientMask, LeavesOutLongGapsAndSensorsWithFewReadings) {
  const Network network(GraphFromEdges(4, {}, {}), std::nullopt, {{{{3, 1.0}}}});
  Inputs inputs = {.steps = 320};
  for (int step = 0; step < inputs.steps; ++step) {
    const bool short_gap = step >= 100 && step < 140;
    const bool long_gap = step >= 110 && step < 200;
    for (const bool read : {!short_gap, !long_gap, step % 20 == 0, false, step % 6 == 0})
      inputs.readings.push_back({0, read ? CellReading::kSensorNoise : CellReading::kMissing});
  }
  const auto backend = MakeCpuBackend();
  const std::vector<float> presence =
      FindPresence(*backend, network, {&inputs, 1}, std::vector<bool>(4)).by_tile.Download();
  ASSERT_EQ(presence.size(), 320 / kStepsPerTile * 4);
  for (size_t tile = 0; tile < presence.size() / 4; ++tile) {
    const bool in_gap = tile >= 110 / kStepsPerTile && tile < 200 / kStepsPerTile;
    EXPECT_THAT(std::vector(&presence[4 * tile], &presence[4 * tile] + 4),
                ElementsAre(1, in_gap ? 0 : 1, 0, 1))
        << tile;
  }
  EXPECT_EQ(FindPresence(*backend, network, {&inputs, 1}, {true, true, true, false}).by_tile.size(),
            0);

  const std::vector<bool> mostly_read = MostlyReadNodes(network, inputs);
  EXPECT_THAT(mostly_read, ElementsAre(true, true, false, false));
  std::vector<Inputs> strands(kStrands, inputs);
  std::ranges::fill(strands[2].readings, CellReading());
  const std::vector<float> by_strand =
      FindPresence(*backend, network, strands, mostly_read).by_tile.Download();
  for (int strand = 0; strand < kStrands; ++strand) {
    EXPECT_EQ(by_strand[1 * kStrands + strand], 1);
    EXPECT_EQ(by_strand[3 * kStrands + strand], strand == 2 ? 0 : 1);
  }
}

// Every fifth sensor reports only at the end. All drift, which a hidden state could explain.
struct LateSensors {
  static constexpr int kNodes = 20;
  static constexpr int kSteps = 300;
  static constexpr int kFirstStep = 260;

  LateSensors(uint32_t seed, double level_sd) : field(kNodes, kSteps, 0, seed) {
    std::mt19937 random(seed);
    std::normal_distribution<double> normal;
    for (int node = 0; node < kNodes; ++node) {
      const double level = level_sd * normal(random);
      const double drift = 0.5 * normal(random);
      for (int step = 0; step < kSteps; ++step) {
        field.truth[node][step] = field.At(step, node) += level + drift * std::sin(step / 40.0);
        if (node % 5 == 0 && step < kFirstStep) field.At(step, node) = kNoValue;
      }
    }
  }

  Posterior TrainAndSolve() const {
    const auto backend = MakeCpuBackend();
    const Fit fit = Must(Train(*backend, *field.network, {}, field.readings));
    return Must(SolvePosterior(*backend, *field.network, {}, fit, field.readings));
  }

  void AddScores(const Posterior& posterior, ScoreSum& sum) const {
    field.ScoreEveryFifth(posterior, kFirstStep, /*with_noise=*/true, sum);
  }

  SmoothField field;
};

// The field's sd is 2.7, so an RMSE near that has learned nothing from the neighbours.
TEST(ShortRecords, AreFilledBackwardWithoutRunningAway) {
  for (const double level_sd : {0, 10}) {
    ScoreSum mixed;
    ScoreSum solved;
    for (uint32_t seed = 1; seed <= 8; ++seed) {
      const LateSensors late(seed, level_sd);
      Posterior posterior = late.TrainAndSolve();
      late.AddScores(posterior, mixed);
      posterior.blended.clear();
      late.AddScores(posterior, solved);
    }
    EXPECT_LT(mixed.Mean().rmse, 0.9 * solved.Mean().rmse) << level_sd;
    EXPECT_THAT(mixed.Mean().coverage, testing::AllOf(testing::Gt(0.85), testing::Lt(0.95)))
        << level_sd;
    EXPECT_LT(mixed.Mean().rmse, 1.0) << level_sd;
    EXPECT_LT(solved.Mean().rmse, 1.3) << level_sd;
  }
}

TEST(ShortRecords, HaveLongAveragesWhoseErrorBarsHold) {
  ScoreSum sum;
  const auto backend = MakeCpuBackend();
  for (uint32_t seed = 1; seed <= 12; ++seed) {
    const LateSensors late(seed, 1);
    const Network& network = *late.field.network;
    const Fit fit = Must(Train(*backend, network, {}, late.field.readings));
    const Posterior posterior =
        Must(SolvePosterior(*backend, network, {}, fit, late.field.readings));
    const StepRange steps = {0, 220};
    const std::vector<int> nodes = {0, 5, 10, 15};
    std::vector<Average> averages;
    averages.reserve(nodes.size());
    for (const int node : nodes) averages.push_back({posterior, {{node, steps}}});
    for (uint32_t key = 0; key < 8; ++key) {
      const SampleBatch batch =
          Must(SampleBatch::Draw(*backend, network, {}, fit, posterior, steps, {0, key}));
      for (Average& average : averages) average.Add(batch);
    }
    for (size_t i = 0; i < nodes.size(); ++i) {
      const Marginal found = averages[i].Describe(1);
      const double truth =
          std::reduce(&late.field.truth[nodes[i]][0], &late.field.truth[nodes[i]][steps.end]) /
          steps.end;
      sum.Add({}, found.mean, found.sd, truth);
    }
  }
  // Two standard errors of 48 averages.
  EXPECT_NEAR(sum.Mean().coverage, 0.9, 0.087);
}

TEST(ShortRecords, ThatBeganAfterTrainingGiveTheirLevelToNearbyGaps) {
  SmoothField field(20, 300);
  const Readings whole = field.readings;
  for (int step = 0; step < 300; ++step) field.At(step, 5) = kNoValue;
  const auto backend = MakeCpuBackend();
  const Fit fit = Must(Train(*backend, *field.network, {.iterations = 100}, field.readings));
  for (int step = 200; step < 260; ++step)
    field.At(step, 5) = whole.value[whole.Index(step, 5)] + 3;
  const Posterior posterior =
      Must(SolvePosterior(*backend, *field.network, {}, fit, field.readings));
  double miss = 0;
  for (int step = 275; step < 295; ++step)
    miss += (field.truth[5][step] + 3 - posterior.At(step, 5, false, 0).mean) / 20;
  EXPECT_LT(std::abs(miss), 2) << "kriging alone would miss by 3";
}

// So short a history leaves all sensors one scale, which cannot give a site its level.
TEST(ShortRecords, InAShortHistoryGetTheirLevelFromTheSiteLine) {
  ScoreSum with;
  ScoreSum without;
  const auto backend = MakeCpuBackend();
  for (uint32_t seed = 1; seed <= 4; ++seed) {
    SmoothField field(10, 90, 0, seed);
    for (int step = 0; step < 90; ++step) {
      field.truth[5][step] += 2;
      field.At(step, 5) = step < 75 ? kNoValue : field.At(step, 5) + 2;
    }
    const Fit fit = Must(Train(*backend, *field.network, {.iterations = 60}, field.readings));
    for (ScoreSum* sum : {&with, &without}) {
      ModelOptions options;
      if (sum == &without) options.without.emplace(rules::kSiteLine);
      const Posterior posterior =
          Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
      for (int step = 0; step < 25; ++step)
        sum->Add(posterior.At(step, 5, false, 0).mean, field.truth[5][step]);
    }
  }
  EXPECT_LT(with.Mean().rmse, 0.8 * without.Mean().rmse);
}

TEST(ShortRecords, KeepTheSolversAnswerAtTheirReadings) {
  Posterior posterior = LateSensors(1, 0).TrainAndSolve();
  const Gaussian read = posterior.Standardised(280, 5, false);
  const Gaussian remote = posterior.Standardised(20, 5, false);
  posterior.blended.clear();
  EXPECT_EQ(read.mean, posterior.Standardised(280, 5, false).mean);
  EXPECT_NEAR(read.sd, posterior.Standardised(280, 5, false).sd, 1e-6 * read.sd);
  EXPECT_NE(remote.mean, posterior.Standardised(20, 5, false).mean);
}

TEST(ShortRecords, OnlyGetWiderErrorBarsWithoutPositions) {
  LateSensors late(1, 0);
  Graph given = late.field.network->spatial();
  given.triangulated = false;
  given.positions = {};
  late.field.network = std::make_unique<Network>(std::move(given));
  Posterior posterior = late.TrainAndSolve();
  const Gaussian remote = posterior.Standardised(20, 5, false);
  posterior.blended.clear();
  EXPECT_EQ(remote.mean, posterior.Standardised(20, 5, false).mean);
  EXPECT_GT(remote.sd, 1.3 * posterior.Standardised(20, 5, false).sd);
}

}  // namespace
}  // namespace stdgmrf
