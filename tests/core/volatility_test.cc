// Calm and rough spells, in the error bars and in training.

#include <numeric>

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "core/stats/moments.h"
#include "core/train/step_weights.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

TEST(SmoothInTime, MatchesTheSumThatDefinesIt) {
  const std::vector<double> table = {1, -2, 0, 5, 3, 0, 7, 1, 0, 4};
  std::vector<double> smoothed = table;
  SmoothInTime(0.6, 2, smoothed);
  for (int cell = 0; cell < 10; ++cell) {
    double sum = 0;
    for (int other = cell % 2; other < 10; other += 2)
      sum += std::pow(0.6, std::abs(cell - other) / 2) * table[other];
    EXPECT_NEAR(smoothed[cell], sum, 1e-12) << cell;
  }
}

TEST(StepWeights, AreLowInARoughSpellAndKeepTheTotalSquaredResidual) {
  constexpr size_t kSensors = 20;
  const Inputs inputs = {.steps = 100,
                         .readings = {100 * kSensors, {0, CellReading::kSensorNoise}}};
  const auto backend = MakeCpuBackend();
  StepWeights weights(*backend, {&inputs, 1});
  for (const float alike : {0.0F, 3.0F}) {
    weights.Update(std::vector<float>(inputs.readings.size(), alike));
    for (int step = 0; step < 100; ++step) EXPECT_NEAR(weights.data()[step], 1, 1e-5);
  }
  std::vector<float> squared_residuals(inputs.readings.size(), 1);
  std::fill_n(&squared_residuals[40 * kSensors], 20 * kSensors, 9);
  weights.Update(squared_residuals);
  // The true ratio, shrunk a little.
  EXPECT_THAT(weights.data()[10] / weights.data()[50],
              testing::AllOf(testing::Gt(6), testing::Lt(9)));
  double total = 0;
  for (size_t cell = 0; cell < squared_residuals.size(); ++cell)
    total += weights.data()[cell / kSensors] * squared_residuals[cell];
  EXPECT_NEAR(total / std::reduce(squared_residuals.begin(), squared_residuals.end()), 1, 1e-5);
}

// The west of a network is rough for a while, and every sensor has outages.
class RoughCorner : public testing::Test {
 protected:
  static constexpr int kNodes = 40;
  static constexpr int kSteps = 400;

  RoughCorner() {
    std::mt19937 random(2);
    std::normal_distribution<double> normal;
    for (int step = 0; step < kSteps; ++step) {
      for (int node = 0; node < kNodes; ++node) {
        if (InSpell(step) && InWest(node)) field_.At(step, node) += normal(random);
        field_.truth[node][step] = field_.At(step, node);
        if ((step + 11 * node) % 31 < 4) field_.At(step, node) = kNoValue;
      }
    }
  }

  static bool InSpell(int step) { return step / 50 % 4 == 1; }
  bool InWest(int node) const { return field_.sites[node].x < 0.4; }

  Posterior TrainAndSolve(const ModelOptions& options) {
    const auto backend = MakeCpuBackend();
    const Fit fit = Must(Train(*backend, *field_.network, options, field_.readings));
    return Must(SolvePosterior(*backend, *field_.network, options, fit, field_.readings));
  }

  SmoothField field_{kNodes, kSteps};
};

TEST_F(RoughCorner, GetsWiderErrorBarsThereAndThen) {
  Posterior posterior = TrainAndSolve({.iterations = 100});
  struct Gaps {
    ScoreSum scores;
    std::vector<double> sd;
    double MeanSd() const {
      return std::reduce(sd.begin(), sd.end()) / static_cast<double>(sd.size());
    }
  };
  const auto gaps = [&](bool in_spell, bool in_west) {
    Gaps found;
    for (int step = 0; step < kSteps; ++step) {
      for (int node = 0; node < kNodes; ++node) {
        if (InSpell(step) != in_spell || InWest(node) != in_west) continue;
        if (!std::isnan(field_.At(step, node))) continue;
        const Gaussian estimate = posterior.Standardised(step, node, true);
        found.scores.Add(posterior.TransformAt(step, node), estimate.mean, estimate.sd,
                         field_.truth[node][step]);
        found.sd.push_back(estimate.sd);
      }
    }
    return found;
  };
  const double west = gaps(true, true).MeanSd() / gaps(false, true).MeanSd();
  const double east = gaps(true, false).MeanSd() / gaps(false, false).MeanSd();
  EXPECT_GT(west, 1.5);
  EXPECT_GT(west, 1.4 * east);

  const Score rough = gaps(true, true).scores.Mean();
  const Score calm = gaps(false, true).scores.Mean();
  std::ranges::fill(posterior.volatility, 1);
  EXPECT_GT(rough.coverage, gaps(true, true).scores.Mean().coverage + 0.1);
  EXPECT_LT(rough.crps, gaps(true, true).scores.Mean().crps);
  EXPECT_LT(calm.crps, gaps(false, true).scores.Mean().crps);
}

TEST_F(RoughCorner, LeavesThePapersModelAndAFixedNoiseAlone) {
  EXPECT_THAT(TrainAndSolve({.plain = true, .iterations = 5}).volatility, testing::Each(1));
  EXPECT_THAT(TrainAndSolve({.noise = 0.1, .iterations = 5}).volatility, testing::Each(1));
}

}  // namespace
}  // namespace stdgmrf
