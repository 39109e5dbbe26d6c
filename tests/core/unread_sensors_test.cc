#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/average.h"
#include "core/train/train.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

constexpr int kNodes = 25;
constexpr int kSteps = 150;

// Every fifth sensor has never reported.
struct Silent {
  explicit Silent(uint32_t seed) : field(kNodes, kSteps, 0, seed) {
    for (int cell = 0; cell < kSteps * kNodes; cell += 5) field.readings.value[cell] = kNoValue;
  }

  Posterior TrainAndSolve() {
    fit = Must(Train(*backend, *field.network, options, field.readings));
    return Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
  }

  void AddScores(const Posterior& posterior, ScoreSum& sum) const {
    field.ScoreEveryFifth(posterior, kSteps, /*with_noise=*/false, sum);
  }

  SmoothField field;
  ModelOptions options = {.iterations = 100};
  std::unique_ptr<Backend> backend = MakeCpuBackend();
  Fit fit;
};

// One network has only five such sensors, so its coverage is mostly luck.
TEST(UnreadSensors, HaveErrorBarsThatHoldOverManyNetworks) {
  ScoreSum sum;
  for (uint32_t seed = 1; seed <= 8; ++seed) {
    Silent silent(seed);
    silent.AddScores(silent.TrainAndSolve(), sum);
  }
  EXPECT_LT(sum.Mean().rmse, 0.7) << "the field's sd is 2.7";
  EXPECT_NEAR(sum.Mean().coverage, 0.9, 0.04);
}

TEST(UnreadSensors, StayInRangeFarFromOneOrTwoThatAreRead) {
  const Network network(Must(GraphFromPositions({false, {{0, 0}, {0.001, 0}, {1, 0}, {0, 1}}})));
  for (const int read : {1, 2}) {
    SmoothField field(4, 60);
    for (int cell = 0; cell < 4 * 60; ++cell) {
      if (cell % 4 >= read) field.readings.value[cell] = kNoValue;
    }
    const auto backend = MakeCpuBackend();
    const ModelOptions options = {.transform = TransformKind::kSqrt, .iterations = 100};
    const Fit fit = Must(Train(*backend, network, options, field.readings));
    const Posterior posterior =
        Must(SolvePosterior(*backend, network, options, fit, field.readings));
    for (int step = 0; step < 60; ++step) {
      // From so far away the read sensors look alike, so the best guess is their mean.
      const double expected =
          (posterior.At(step, 0, false, 1).mean + posterior.At(step, read - 1, false, 1).mean) / 2;
      const Marginal found = posterior.At(step, 3, false, 1);
      EXPECT_NEAR(found.median, expected, 0.5) << read;
      EXPECT_NEAR(found.mean, expected, 1) << read;
      // Nothing is known of that site, so it should vary about as much as the field's 2.7.
      EXPECT_THAT(found.sd, testing::AllOf(testing::Gt(1), testing::Lt(7))) << read;
    }
  }
}

TEST(UnreadSensors, IncludeOneThatSendsOnlyErrorCodes) {
  Silent silent(1);
  const Gaussian expected = silent.TrainAndSolve().Standardised(70, 5, false);
  for (int step = 0; step < kSteps; ++step) silent.field.At(step, 5) = -999;
  const Gaussian found = silent.TrainAndSolve().Standardised(70, 5, false);
  EXPECT_NEAR(found.mean, expected.mean, 1e-3);
  EXPECT_NEAR(found.sd, expected.sd, 1e-3);
}

TEST(UnreadSensors, FollowTheirOwnCovariates) {
  Silent silent(1);
  ScoreSum without;
  silent.AddScores(silent.TrainAndSolve(), without);
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int cell = 0; cell < kSteps * kNodes; ++cell) {
    const double traffic = uniform(random);
    silent.field.readings.covariates["traffic"].push_back(traffic);
    silent.field.readings.value[cell] += 2 * traffic;
    silent.field.truth[cell % kNodes][cell / kNodes] += 2 * traffic;
  }
  ScoreSum with;
  silent.AddScores(silent.TrainAndSolve(), with);
  EXPECT_LT(with.Mean().rmse, without.Mean().rmse + 0.3) << "the effect's sd is 1.15";
}

TEST(UnreadSensors, HaveSamplesThatAgreeWithTheirEstimates) {
  Silent silent(1);
  silent.options.transform = TransformKind::kNone;
  const Posterior posterior = silent.TrainAndSolve();
  const StepRange steps = {70, 71};
  Average average(posterior, {{5, steps}});
  for (uint32_t batch = 0; batch < 60; ++batch) {
    average.Add(Must(SampleBatch::Draw(*silent.backend, *silent.field.network, silent.options,
                                       silent.fit, posterior, steps, {0, batch})));
  }
  const Marginal expected = posterior.At(70, 5, false, 1);
  EXPECT_NEAR(average.Describe(1).median, expected.median, 0.01 * expected.sd);
  EXPECT_NEAR(average.Describe(1).sd / expected.sd, 1, 0.08);
}

TEST(UnreadSensors, SpeakForThemselvesFromTheirFirstReading) {
  Silent silent(1);
  const Marginal before = silent.TrainAndSolve().At(70, 5, false, 1);
  const double reading = silent.field.At(70, 5) = before.mean + before.sd;
  const Marginal after = Must(SolvePosterior(*silent.backend, *silent.field.network, silent.options,
                                             silent.fit, silent.field.readings))
                             .At(70, 5, false, 1);
  EXPECT_LT(after.sd, before.sd / 2);
  EXPECT_NEAR(after.mean, reading, before.sd / 2);
}

}  // namespace
}  // namespace stdgmrf
