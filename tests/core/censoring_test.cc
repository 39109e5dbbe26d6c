// Ranges, and readings that give only a limit.

#include "core/infer/censoring.h"

#include <Eigen/Dense>
#include <random>

#include "core/backend/cpu/cpu_backend.h"
#include "core/stats/quantiles.h"
#include "core/train/train.h"
#include "tests/support/dense_model.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

TEST(Range, MomentsMatchThoseOfClampedDraws) {
  for (const TransformKind kind :
       {TransformKind::kNone, TransformKind::kSqrt, TransformKind::kLog}) {
    for (const ValueRange range : {ValueRange{1, 6}, ValueRange{2}, ValueRange{.high = 3}}) {
      const ValueTransform free = {kind, 0.1, 1.5, 0.8};
      ValueTransform bounded = free;
      bounded.range = range;
      double sum = 0;
      double squares = 0;
      for (int i = -8000; i <= 8000; ++i) {
        const double value = range.Clamp(free.Inverse(0.3 + 0.7e-3 * i));
        sum += 1e-3 * NormalPdf(1e-3 * i) * value;
        squares += 1e-3 * NormalPdf(1e-3 * i) * value * value;
      }
      const Marginal marginal = bounded.Describe(0.3, 0.7, 5);
      EXPECT_NEAR(marginal.mean, sum, 1e-3);
      EXPECT_NEAR(marginal.sd, std::sqrt(squares - sum * sum), 3e-3);
      EXPECT_GE(marginal.lower, range.low);
      EXPECT_LE(marginal.upper, range.high);
      EXPECT_EQ(bounded.Exceedance(0.3, 0.7, range.high), 0);
    }
  }
}

// The reference weighs draws from the dense posterior of the other readings by the limits'
// likelihood.
TEST(Censoring, ARunOfLimitsMatchesImportanceSampling) {
  RandomProblem problem({"", {.trust_readings = true}, 3, 7});
  const std::vector<int> cells = {6, 9, 12, 13};
  for (const int cell : cells) problem.inputs.readings[cell] = {};
  const DenseModel dense(problem, problem.parameters);
  const Eigen::VectorXd mean = dense.Mean();
  const Eigen::MatrixXd covariance = dense.Covariance();
  const std::vector<double> noise = problem.architecture->NoiseSd(problem.parameters);
  Inputs inputs = problem.inputs;
  inputs.relations.resize(inputs.readings.size());
  for (const int cell : cells) {
    inputs.readings[cell] = {static_cast<float>(mean[cell] + 0.3), CellReading::kSensorNoise};
    inputs.relations[cell] = cell == cells.back() ? Relation::kBelow : Relation::kAbove;
  }

  const Eigen::MatrixXd root = covariance.llt().matrixL();
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(mean.size());
  Eigen::VectorXd squares = sums;
  double total = 0;
  for (int draw = 0; draw < 200'000; ++draw) {
    Eigen::VectorXd x(mean.size());
    for (double& value : x) value = normal(random);
    x = mean + root * x;
    double weight = 1;
    for (const int cell : cells) {
      weight *= NormalCdf(static_cast<int>(inputs.relations[cell]) *
                          (x[cell] - inputs.readings[cell].value) / noise[cell % 3]);
    }
    total += weight;
    sums += weight * x;
    squares += weight * x.cwiseAbs2();
  }

  const auto backend = MakeCpuBackend();
  const auto solver = MakeSmoother(*backend, *problem.architecture, inputs.steps);
  DeviceInputs device_inputs(*backend, inputs);
  Censoring censoring(inputs);
  Moments moments;
  int rounds = 0;
  do {
    ASSERT_LT(++rounds, 20);
    device_inputs.readings.Upload(censoring.Substitute(inputs.readings));
    solver->Prepare(problem.parameters, device_inputs);
    moments = Must(solver->SolveMoments(kEnoughSamples, 0, {}));
  } while (!censoring.Update(inputs.readings, noise, 3, moments));
  for (int cell = 0; cell < mean.size(); ++cell) {
    const double expected = sums[cell] / total;
    const double sd = std::sqrt(squares[cell] / total - expected * expected);
    EXPECT_NEAR(moments.mean[cell], expected, 0.08 * sd) << cell;
    EXPECT_NEAR(std::sqrt(moments.variance[cell]) / sd, 1, 0.08) << cell;
  }
  EXPECT_GT(moments.mean[9] - mean[9], 0.3) << "the limits must matter";
}

TEST(Censoring, ValuesUnderADetectionLimitAreRestoredWithBandsThatHold) {
  constexpr double kLimit = 18.5;
  SmoothField field(8, 300);
  field.readings.relations.resize(field.readings.value.size());
  for (size_t cell = 0; cell < field.readings.value.size(); ++cell) {
    if (field.readings.value[cell] >= kLimit) continue;
    field.readings.value[cell] = kLimit;
    field.readings.relations[cell] = Relation::kBelow;
  }
  const auto backend = MakeCpuBackend();
  for (const bool iterate : {false, true}) {
    const ModelOptions options = {.transform = TransformKind::kNone, .always_iterate = iterate};
    const Fit fit = Must(Train(*backend, *field.network, options, field.readings));
    const Posterior posterior =
        Must(SolvePosterior(*backend, *field.network, options, fit, field.readings));
    ScoreSum model;
    ScoreSum limit;
    for (int step = 0; step < 300; ++step) {
      for (int node = 0; node < 8; ++node) {
        if (field.At(step, node) > kLimit) continue;
        const Gaussian estimate = posterior.Standardised(step, node, /*with_noise=*/true);
        model.Add(posterior.TransformAt(step, node), estimate.mean, estimate.sd,
                  field.truth[node][step]);
        limit.Add(kLimit, field.truth[node][step]);
        ASSERT_LE(posterior.At(step, node, /*with_noise=*/true, 3).upper, kLimit);
        ASSERT_EQ(posterior.faults[field.readings.Index(step, node)], Fault::kNone);
      }
    }
    EXPECT_GT(model.Mean().count, 400);
    EXPECT_LT(model.Mean().rmse, 0.6 * limit.Mean().rmse);
    EXPECT_GT(model.Mean().coverage, 0.75);
  }
}

}  // namespace
}  // namespace stdgmrf
