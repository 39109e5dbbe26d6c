// One suite for every back end and every shape of model, against the dense reference.

#include <Eigen/Cholesky>
#include <cmath>
#include <map>
#include <tuple>

#include "core/solve/cg_smoother.h"
#include "tests/support/dense_model.h"
#include "tests/support/gradient.h"
#include "tests/support/test_backends.h"

namespace stdgmrf {
namespace {

class Conformance : public BackendTest {
 protected:
  void SetUp() override {
    BackendTest::SetUp();
    if (IsSkipped()) return;
    device_inputs_ = std::make_unique<DeviceInputs>(*backend_, problem_.inputs);
    solver_ =
        std::make_unique<CgSmoother>(*backend_, *problem_.architecture, problem_.inputs.steps);
    solver_->Prepare(problem_.parameters, *device_inputs_);
  }

  FieldBuffer RandomField(uint32_t seed) {
    FieldBuffer field = solver_->workspace().NewField();
    field.Upload(RandomFloats(field.size(), seed));
    return field;
  }

  void ExpectAdjoint(const LayerStack& stack) {
    const FieldBuffer x = RandomField(1);
    const FieldBuffer y = RandomField(2);
    const FieldBuffer forward = solver_->workspace().NewField();
    const FieldBuffer backward = solver_->workspace().NewField();
    Program program;
    stack.AppendLinear(program.NewPass(), stack.steps(), {x.field(), forward.field()});
    stack.AppendTransposed(program.NewPass(), stack.steps(), {y.field(), backward.field()});
    backend_->Run(program);
    const Eigen::MatrixXd product = LanesOf(forward.Download());
    EXPECT_EQ(product.norm() > 0, stack.steps().size() > 0);
    EXPECT_NEAR(product.cwiseProduct(LanesOf(y.Download())).sum(),
                LanesOf(backward.Download()).cwiseProduct(LanesOf(x.Download())).sum(),
                1e-5 * product.norm());
  }

  const RandomProblem problem_{std::get<1>(GetParam())};
  const DenseModel dense_{problem_, problem_.parameters};
  std::unique_ptr<DeviceInputs> device_inputs_;
  std::unique_ptr<CgSmoother> solver_;
};

TEST_P(Conformance, PrecisionProductMatchesTheDenseMatrix) {
  const FieldBuffer x = RandomField(1);
  const FieldBuffer out = RandomField(2);
  Program program;
  solver_->system().AppendProduct(program, x.field(), out.field());
  backend_->Run(program);
  const Eigen::MatrixXd expected = dense_.Precision() * LanesOf(x.Download());
  EXPECT_LT((LanesOf(out.Download()) - expected).norm(), 1e-5 * expected.norm());
}

TEST_P(Conformance, TransposesAreAdjoint) {
  const Prior& prior = solver_->system().prior();
  ExpectAdjoint(prior.initial());
  ExpectAdjoint(prior.spatial());
  for (const LayerStack& lag : prior.lags()) ExpectAdjoint(lag);
}

TEST_P(Conformance, PreconditionerInvertsTheTimeLineBlocks) {
  const int nodes = problem_.network->nodes();
  Eigen::MatrixXd blocks = dense_.Precision();
  for (int i = 0; i < blocks.size(); ++i) {
    if (i % blocks.rows() % nodes != i / blocks.rows() % nodes) blocks(i) = 0;
  }
  TimeLinePreconditioner preconditioner(solver_->workspace(), solver_->system());
  preconditioner.Measure();
  preconditioner.Factor();
  const FieldBuffer in = RandomField(1);
  const FieldBuffer out = RandomField(2);
  const Buffer<double> sums(*backend_, kLanes);
  Program program;
  preconditioner.AppendSolve(program, in.field(), out.field(), sums.data());
  backend_->Run(program);
  const Eigen::MatrixXd given = LanesOf(in.Download());
  const Eigen::MatrixXd solved = LanesOf(out.Download());
  EXPECT_LT((Eigen::MatrixXd(blocks * solved) - given).norm(), 1e-3 * given.norm());
  EXPECT_NEAR(sums.Download()[5] / given.col(5).dot(solved.col(5)), 1, 1e-4);
}

TEST_P(Conformance, MeanIsWithinAHundredthOfAnSdEverywhere) {
  const SolvedMoments moments = Must(solver_->SolveMoments(kSampleLanes, 0, {}));
  EXPECT_TRUE(moments.report.converged());
  EXPECT_FALSE(moments.report.regularised);
  const Eigen::VectorXd mean = dense_.Mean();
  const Eigen::MatrixXd covariance = dense_.Covariance();
  for (int cell = 0; cell < mean.size(); ++cell) {
    EXPECT_NEAR(moments.mean[cell], mean[cell], 0.01 * std::sqrt(covariance(cell, cell))) << cell;
  }
}

TEST_P(Conformance, TheCoarseCorrectionIsTheDenseFormula) {
  const Network& network = *problem_.network;
  if (!CoarseCorrection::Suits(network)) GTEST_SKIP() << "it has no coarse level";
  const int steps = problem_.inputs.steps;
  const int nodes = network.nodes();
  const FieldBuffer in = RandomField(1);
  const FieldBuffer out = solver_->workspace().NewField();
  const Buffer<double> sums(*backend_, kLanes);
  const CoarseCorrection coarse(solver_->workspace(), solver_->system());
  Program program;
  coarse.AppendTo(program, in.field(), out.field(), sums.data());
  backend_->Run(program);

  const BoundLayer& first = *solver_->system().prior().spatial().layers().front();
  Eigen::VectorXd height = Eigen::VectorXd::Ones(nodes);
  if (first.is_diagonal())
    height = Eigen::VectorXd::Map(first.MeanValues().data(), nodes).cwiseInverse();
  const Eigen::VectorXd read = dense_.h.colwise().squaredNorm();
  const Eigen::MatrixXd given = LanesOf(in.Download());
  Eigen::MatrixXd expected = Eigen::MatrixXd::Zero(given.rows(), kLanes);
  Eigen::MatrixXd bumps = height.asDiagonal();
  Eigen::MatrixXd masses = height.cwiseAbs2().asDiagonal();
  for (const CoarseLevel& level : network.coarse_levels()) {
    const auto& [pattern, values] = level.prolongation;
    Eigen::MatrixXd prolongation = Eigen::MatrixXd::Zero(pattern.rows(), level.nodes());
    for (int row = 0; row < pattern.rows(); ++row) {
      for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
        prolongation(row, pattern.column[e]) = values[e];
    }
    bumps *= prolongation;
    masses *= prolongation.cwiseAbs();
    for (int bump = 0; bump < level.nodes(); ++bump) {
      Eigen::MatrixXd line = Eigen::MatrixXd::Zero(given.rows(), steps);
      Eigen::MatrixXd block = Eigen::MatrixXd::Zero(steps, steps);
      for (Eigen::Index step = 0; step < steps; ++step) {
        line.col(step).segment(step * nodes, nodes) = bumps.col(bump);
        block(step, step) = masses.col(bump).dot(read.segment(step * nodes, nodes));
      }
      block += (dense_.g * line).transpose() * (dense_.g * line);
      expected += 0.5 * line * block.ldlt().solve(line.transpose() * given);
    }
  }
  EXPECT_LT((LanesOf(out.Download()) - expected).norm(), 1e-3 * expected.norm());
  EXPECT_NEAR(sums.Download()[5] / given.col(5).dot(expected.col(5)), 1, 1e-3);

  const SolvedMoments moments =
      Must(solver_->SolveMoments(kSampleLanes, 0, {.iterations_before_coarse = 0}));
  EXPECT_TRUE(moments.report.converged() && !moments.report.regularised);
  const Eigen::VectorXd error =
      Eigen::VectorXf::Map(moments.mean.data(), given.rows()).cast<double>() - dense_.Mean();
  EXPECT_LT(error.cwiseQuotient(dense_.Covariance().diagonal().cwiseSqrt()).cwiseAbs().maxCoeff(),
            0.01);
}

TEST_P(Conformance, TheBandedFactorGivesTheExactMoments) {
  const std::unique_ptr<Smoother> banded =
      MakeSmoother(*backend_, *problem_.architecture, problem_.inputs.steps);
  const Prior& prior = solver_->system().prior();
  ASSERT_NE(banded->exact(), prior.spatial().varies() ||
                                 std::ranges::any_of(prior.lags(), [&](const LayerStack& lag) {
                                   return lag.varies() &&
                                          problem_.options.temporal == TemporalKind::kNeural;
                                 }));
  if (!banded->exact()) return;
  banded->Prepare(problem_.parameters, *device_inputs_);
  const SolvedMoments moments = Must(banded->SolveMoments(kEnoughSamples, 0, {}));
  EXPECT_TRUE(moments.report.converged());
  const Eigen::VectorXd mean = dense_.Mean();
  const Eigen::VectorXd variance = dense_.Covariance().diagonal();
  for (int cell = 0; cell < mean.size(); ++cell) {
    EXPECT_NEAR(moments.mean[cell], mean[cell], 0.001 * std::sqrt(variance[cell])) << cell;
    EXPECT_NEAR(moments.variance[cell] / variance[cell], 1, 1e-4) << cell;
  }
}

TEST_P(Conformance, GradientsPassFiniteDifferences) {
  const FieldBuffer x = RandomField(1);
  const FieldBuffer x_gradient = RandomField(2);
  const std::vector<double> gradient =
      GradientOf(solver_->system(), x.field(), x_gradient.field(), true);
  const Eigen::MatrixXd lanes = LanesOf(x.Download());
  const auto of_parameters = [&](std::span<const double> parameters) {
    return DenseModel(problem_, parameters).ExpectedLogJoint(lanes);
  };
  // The slow half of this test is the same for every back end.
  static std::map<std::string, std::vector<double>> by_shape;
  std::vector<double>& expected = by_shape[std::get<1>(GetParam()).name];
  if (expected.empty()) expected = FiniteDifferences(of_parameters, problem_.parameters);
  EXPECT_LT(GradientError(expected, gradient), 1e-3);

  // The objective is quadratic in x, so a central difference is exact along any direction.
  const Eigen::MatrixXd direction = LanesOf(RandomField(3).Download());
  const Eigen::MatrixXd found = LanesOf(x_gradient.Download());
  EXPECT_NEAR(
      found.cwiseProduct(direction).sum(),
      (dense_.ExpectedLogJoint(lanes + direction) - dense_.ExpectedLogJoint(lanes - direction)) / 2,
      1e-4 * found.norm());
}

TEST_P(Conformance, SurprisesMatchTheDenseOnes) {
  const FieldBuffer x = RandomField(1);
  const FieldBuffer spare = RandomField(2);
  const std::vector<float> found = solver_->system().SquaredResiduals(x.field(), spare.field());
  const Eigen::MatrixXd expected =
      dense_.SquaredResiduals(LanesOf(x.Download()).col(0), problem_.inputs.steps);
  ASSERT_EQ(found.size(), expected.size());
  for (int cell = 0; cell < expected.size(); ++cell)
    EXPECT_NEAR(found[cell], expected(cell), 1e-4 * (1 + expected(cell))) << cell;
}

TEST_P(Conformance, GradientsWithStepWeightsPassFiniteDifferences) {
  const int steps = problem_.inputs.steps;
  std::vector<float> weights = RandomFloats(steps, 3);
  for (float& weight : weights) weight = std::exp(weight / 2);
  Buffer<float> uploaded(*backend_, steps);
  uploaded.Upload(weights);
  const FieldBuffer x = RandomField(1);
  const FieldBuffer spare = RandomField(2);
  const std::vector<double> gradient =
      GradientOf(solver_->system(), x.field(), spare.field(), false, uploaded.data());
  const Eigen::MatrixXd lanes = LanesOf(x.Download());
  const auto objective = [&](std::span<const double> parameters) {
    const DenseModel dense(problem_, parameters);
    const Eigen::MatrixXd squared_residuals = dense.SquaredResiduals(lanes.col(0), steps);
    double sum = dense.ExpectedLogJoint(lanes);
    for (int step = 0; step < steps; ++step)
      sum -= (weights[step] - 1.0) * squared_residuals.col(step).sum() / 2;
    return sum;
  };
  static std::map<std::string, std::vector<double>> by_shape;
  std::vector<double>& expected = by_shape[std::get<1>(GetParam()).name];
  if (expected.empty()) expected = FiniteDifferences(objective, problem_.parameters);
  EXPECT_LT(GradientError(expected, gradient), 1e-3);
}

TEST_P(Conformance, AbsentNodesLoseOnlyTheirOwnGradient) {
  const FieldBuffer x = RandomField(1);
  const FieldBuffer spare = RandomField(2);
  const int tiles = solver_->workspace().tiles();
  const size_t nodes = problem_.network->nodes();
  const auto gradient = [&](bool early, bool late) -> Eigen::VectorXd {
    std::vector<float> presence(tiles * nodes, 1);
    for (int tile = 0; tile < tiles; ++tile)
      presence[tile * nodes] = (tile == 0 ? early : late) ? 1 : 0;
    device_inputs_->conditions.presence = Presence(*backend_, static_cast<int>(nodes), 1, presence);
    const std::vector<double> found = GradientOf(solver_->system(), x.field(), spare.field());
    return Eigen::VectorXd::Map(found.data(), std::ssize(found));
  };
  const std::vector<double> whole = GradientOf(solver_->system(), x.field(), spare.field());
  const Eigen::VectorXd always = gradient(true, true);
  const Eigen::VectorXd never = gradient(false, false);
  EXPECT_LT(GradientError(whole, {always.data(), whole.size()}), 1e-4);
  const Eigen::VectorXd in_parts = gradient(true, false) + gradient(false, true);

  const Network& network = *problem_.network;
  const auto is_near = [&](int node) {
    for (const Pattern* pattern : {&network.spatial().pattern, &network.temporal().pattern}) {
      for (int e = pattern->row_begin[0]; e < pattern->row_begin[1]; ++e) {
        if (pattern->column[e] == node) return true;
      }
    }
    return false;
  };
  int64_t i = 0;
  for (const ParameterBlock& block : problem_.architecture->layout().blocks()) {
    // The trend and the noise learn from readings alone, so they need no such rule.
    const bool limited = !block.owners.empty() && !block.name.starts_with("trend") &&
                         !block.name.starts_with("noise");
    for (size_t k = 0; k < block.initial.size(); ++k, ++i) {
      const NodePair owners = limited ? block.owners[k % block.owners.size()] : NodePair{-1, -1};
      if (owners.first == 0 || owners.second == 0) {
        EXPECT_EQ(never[i], 0) << block.name;
      } else if (!is_near(owners.first)) {
        EXPECT_EQ(never[i], always[i]) << block.name;
      }
      // A neighbour's softmax is not linear in what is present. The tiles are summed in float.
      if (owners.first == 0 || !is_near(owners.first) || block.name.starts_with("lag")) {
        EXPECT_NEAR(in_parts[i], always[i] + never[i], 1e-6 * always.norm()) << block.name;
      }
    }
  }
}

TEST_P(Conformance, VariancesMatchTheReferenceDrawForDraw) {
  const CgOptions tight = {.sample_tolerance = 1e-3};
  const auto reference = MakeReferenceBackend();
  const DeviceInputs device_inputs(*reference, problem_.inputs);
  CgSmoother solver(*reference, *problem_.architecture, problem_.inputs.steps);
  solver.Prepare(problem_.parameters, device_inputs);
  const SolvedMoments expected = Must(solver.SolveMoments(17, 7, tight));
  const SolvedMoments found = Must(solver_->SolveMoments(17, 7, tight));
  for (size_t cell = 0; cell < found.variance.size(); ++cell) {
    EXPECT_NEAR(found.variance[cell] / expected.variance[cell], 1, 2e-3) << cell;
  }
}

INSTANTIATE_TEST_SUITE_P(Backends, Conformance,
                         testing::Combine(BackendNames(), testing::ValuesIn(AllShapes())),
                         BackendTest::NameOf);

}  // namespace
}  // namespace stdgmrf
