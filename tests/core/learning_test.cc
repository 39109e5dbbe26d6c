#include <cmath>
#include <numeric>

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "core/model/dynamics.h"
#include "core/stats/hold_out.h"
#include "core/train/elbo_trainer.h"
#include "core/train/likelihood_trainer.h"
#include "core/train/train.h"
#include "tests/support/dense_model.h"
#include "tests/support/gradient.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

TEST(GradientChecker, RejectsAWrongGradient) {
  const auto cubic = [](std::span<const double> x) { return x[0] * x[0] * x[1]; };
  EXPECT_LT(GradientError(FiniteDifferences(cubic, {2, 3}), std::vector<double>{12, 4}), 1e-8);
  EXPECT_GT(GradientError(FiniteDifferences(cubic, {2, 3}), std::vector<double>{12, 4.04}), 5e-3);
}

TEST(Likelihood, PosteriorLanesGiveTheGradientOfTheMarginalLikelihood) {
  constexpr uint32_t kBatches = 400;
  const RandomProblem problem({"", {.spatial_layers = 2, .plain = true}, 6, 8});
  const auto backend = MakeCpuBackend();
  const DeviceInputs device_inputs(*backend, problem.inputs);
  CgSmoother solver(*backend, *problem.architecture, problem.inputs.steps);
  solver.Prepare(problem.parameters, device_inputs);
  Eigen::ArrayXXd gradients = Eigen::ArrayXXd::Zero(std::ssize(problem.parameters), kBatches);
  for (uint32_t batch = 0; batch < kBatches; ++batch) {
    solver.SolveBatch({0, batch, /*signs_only=*/true}, {.sample_tolerance = 0.01});
    std::ranges::copy(
        GradientOf(solver.system(), solver.cg().solution().field(), solver.cg().spare()),
        gradients.col(batch).begin());
  }
  const auto likelihood = [&](std::span<const double> at) {
    return DenseModel(problem, at).LogLikelihood();
  };
  const std::vector<double> expected = FiniteDifferences(likelihood, problem.parameters);
  const Eigen::ArrayXd mean = gradients.rowwise().mean();
  const Eigen::ArrayXd standard_error =
      (gradients.colwise() - mean).square().rowwise().sum().sqrt() / kBatches;
  EXPECT_LT(standard_error.maxCoeff(), 0.03 * mean.abs().maxCoeff());
  for (int i = 0; i < mean.size(); ++i) {
    EXPECT_NEAR(mean[i], expected[i], 4 * standard_error[i] + 0.005) << i;
  }
}

TEST(Trainers, BothRaiseTheExactLikelihood) {
  // The noise is fixed, as in the paper: the bound is loose where readings are vague.
  const RandomProblem problem({"", {.spatial_layers = 2, .plain = true, .noise = 0.02}, 8, 16});
  const auto backend = MakeCpuBackend();
  const auto gain = [&](Trainer&& trainer, int iterations) {
    std::vector<double> parameters = problem.parameters;
    Must(trainer.Run({iterations}, absl::OkStatus, parameters));
    return DenseModel(problem, parameters).LogLikelihood() -
           DenseModel(problem, problem.parameters).LogLikelihood();
  };
  const double exact =
      gain(LikelihoodTrainer(*backend, *problem.architecture, problem.inputs), 300);
  EXPECT_GT(exact, 10);
  for (const bool temporal_layer : {false, true}) {
    const ModelOptions options = {.variational_temporal_layer = temporal_layer};
    EXPECT_GT(gain(ElboTrainer(*backend, *problem.architecture, problem.inputs, options, 1), 1000),
              0.5 * exact);
  }
}

TEST(Trainers, StrandsLearnWhatWholeStretchesDo) {
  // The whole record is cut into strands, and its first half is too small for that.
  const RandomProblem problem({"", {.plain = true}, 16, 480});
  const auto backend = MakeCpuBackend();
  const auto trained = [&](const Inputs& inputs) {
    std::vector<double> parameters = problem.parameters;
    Must(LikelihoodTrainer(*backend, *problem.architecture, inputs)
             .Run({300}, absl::OkStatus, parameters));
    return parameters;
  };
  RandomProblem scored({"", {.plain = true}, 16, 480});
  scored.inputs = problem.inputs.Stretch(0, 12);
  const auto gain = [&](const Inputs& inputs) {
    return DenseModel(scored, trained(inputs)).LogLikelihood() -
           DenseModel(scored, problem.parameters).LogLikelihood();
  };
  const double whole = gain(problem.inputs.Stretch(0, 240));
  EXPECT_GT(whole, 10);
  EXPECT_NEAR(gain(problem.inputs) / whole, 1, 0.05);
}

TEST(VariationalPosterior, SharedGradientPassesFiniteDifferences) {
  const RandomProblem problem({});
  const auto backend = MakeCpuBackend();
  Workspace workspace(*backend, *problem.network, problem.inputs.steps);
  const FieldBuffer x = workspace.NewField();
  const std::vector<float> mean = RandomFloats(x.size() / kLanes, 1);
  std::vector<float> sd = RandomFloats(mean.size(), 2);
  for (float& value : sd) value = std::exp(value / 3);
  VariationalPosterior posterior(workspace, /*temporal_layer=*/true, mean, sd);
  FieldBuffer weights = workspace.NewField();
  weights.Upload(RandomFloats(weights.size(), 3));

  // A linear function of the sample, plus the entropy.
  const auto objective = [&](std::span<const double> parameters) {
    posterior.parameters().Set(parameters);
    posterior.Sample({}, x.field());
    const double log_determinant =
        problem.network->nodes() * parameters[0] +
        problem.network->spectrum().LogDeterminant(std::tanh(parameters[1]));
    return LanesOf(x.Download()).cwiseProduct(LanesOf(weights.Download())).sum() +
           problem.inputs.steps * log_determinant;
  };
  const std::vector<double> parameters = {0.1, -0.4, 0.3, 0.5, 0.2};
  objective(parameters);
  posterior.Backpropagate(weights.field());
  const std::vector<double> gradient = posterior.parameters().gradient().Download();
  ASSERT_EQ(gradient.size(), parameters.size());
  EXPECT_LT(GradientError(FiniteDifferences(objective, parameters, 1e-2), gradient), 5e-3);
}

TEST(VariationalPosterior, FindsTheExactPosteriorOfIndependentCells) {
  const RandomProblem problem(
      {"", {.temporal = TemporalKind::kNone, .spatial_layers = 0, .plain = true}, 3, 4});
  const auto backend = MakeCpuBackend();
  const DeviceInputs device_inputs(*backend, problem.inputs);
  Workspace workspace(*backend, *problem.network, problem.inputs.steps);
  PosteriorSystem system(workspace, *problem.architecture);
  system.Evaluate(problem.parameters, device_inputs);
  const FieldBuffer x = workspace.NewField();
  const FieldBuffer x_gradient = workspace.NewField();
  VariationalPosterior posterior(workspace, false, std::vector<float>(12),
                                 std::vector<float>(12, 0.5));

  constexpr int kSteps = 1500;
  for (int step = 0; step < kSteps; ++step) {
    posterior.Sample({0, static_cast<uint32_t>(step), true}, x.field());
    system.Differentiate(x.field(), x_gradient.field(), true);
    posterior.Backpropagate(x_gradient.field());
    posterior.AscendCells(1 - static_cast<double>(step) / kSteps, 1);
  }
  const DenseModel dense(problem, problem.parameters);
  const Eigen::MatrixXd lanes = LanesOf(x.Download());
  EXPECT_LT((lanes.col(0) - dense.Mean()).norm(), 0.01);
  EXPECT_LT((lanes.col(1).cwiseAbs() - dense.Covariance().diagonal().cwiseSqrt()).norm(), 0.01);
}

TEST(HeldOut, CopiesTheShapeOfTheGapsAndHidesOnlyWhatIsVisible) {
  constexpr int kNodes = 10;
  CellMask visible = {200, kNodes, std::vector<bool>(size_t{200} * kNodes, true)};
  EXPECT_NEAR(
      static_cast<double>(std::ranges::count(ChooseHeldOutCells(visible, kNodes, 0).cells, true)),
      170, 15);
  for (size_t cell = 1000; cell < 1400; ++cell) visible.cells[cell] = cell % kNodes >= 5;
  const std::vector<bool> hide = ChooseHeldOutCells(visible, kNodes, 0).cells;
  for (size_t cell = 0; cell < hide.size(); ++cell) {
    EXPECT_EQ(hide[cell], cell >= 240 && cell < 640 && cell % kNodes < 5) << cell;
  }
}

// Independent AR(1) series around each sensor's own level, read with noise, and with outages.
TEST(Train, RecoversAKnownProcessWithErrorBarsThatHold) {
  constexpr int kNodes = 12;
  constexpr int kSteps = 600;
  Positions positions;
  for (int node = 0; node < kNodes; ++node)
    positions.points.push_back({std::cos(node), std::sin(2 * node)});
  const Network network(Must(GraphFromPositions(positions)));
  Readings readings(0, kSteps, kNodes);
  const std::vector<float> draws = RandomFloats(2 * readings.value.size(), 5);
  std::vector<double> state(kNodes);
  std::vector<double> truth;
  for (size_t cell = 0; cell < readings.value.size(); ++cell) {
    const size_t node = cell % kNodes;
    state[node] = 0.9 * state[node] + draws[2 * cell];
    truth.push_back(1000.0 + static_cast<double>(node) + state[node] + 0.7 * draws[2 * cell + 1]);
    if ((cell / kNodes + 17 * node) % 53 >= 7) readings.value[cell] = truth.back();
  }
  const auto backend = MakeCpuBackend();
  const Fit fit = Must(Train(*backend, network, {}, readings));
  const auto learned = [&](const ModelOptions& options, const Fit& of) {
    return Must(LearnedDynamics::Evaluate(*backend, network, options, of.encoding, of.parameters,
                                          Encode(network, options, of.encoding, readings)))
        .Summarise();
  };
  EXPECT_NEAR(learned({}, fit).persistence, 0.9, 0.04);
  // A second lag can stand in for much of the noise, so only the true order pins that down.
  const ModelOptions true_order = {.order = 1};
  EXPECT_NEAR(learned(true_order, Must(Train(*backend, network, true_order, readings))).noise_sd,
              0.7, 0.15);
  const Posterior posterior = Must(SolvePosterior(*backend, network, {}, fit, readings));
  double hidden = 0;
  double covered = 0;
  for (int cell = 0; cell < std::ssize(truth); ++cell) {
    if (!std::isnan(readings.value[cell])) continue;
    const Marginal marginal =
        posterior.At(cell / kNodes, cell % kNodes, true, CentralQuantile(0.9));
    ++hidden;
    covered += truth[cell] >= marginal.lower && truth[cell] <= marginal.upper ? 1 : 0;
  }
  EXPECT_NEAR(covered / hidden, 0.9, 0.04);
}

TEST(Train, StopsWhenItsProgressSaysSo) {
  const RandomProblem problem({});
  int last = 0;
  const auto progress = [&](int done, int) {
    return (last = done) < 3 ? absl::OkStatus() : absl::AbortedError("enough");
  };
  EXPECT_TRUE(absl::IsAborted(
      Train(*MakeCpuBackend(), *problem.network, {}, problem.readings, progress).status()));
  EXPECT_EQ(last, 3);
}

}  // namespace
}  // namespace stdgmrf
