#include <cmath>
#include <numeric>

#include "core/backend/cpu/cpu_backend.h"
#include "core/graph/cache_order.h"
#include "core/solve/cg_smoother.h"
#include "tests/support/dark_town.h"
#include "tests/support/dense_model.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

// A solver that is ready to solve one problem on the CPU.
struct Prepared {
  explicit Prepared(const ProblemShape& shape, int threads = 1)
      : problem(shape),
        backend(MakeCpuBackend({.threads = threads})),
        device_inputs(*backend, problem.inputs),
        solver(*backend, *problem.architecture, shape.steps) {
    solver.Prepare(problem.parameters, device_inputs);
  }

  DenseModel Dense() const { return {problem, problem.parameters}; }

  // In units of each cell's sd.
  double WorstMeanError() {
    const DenseModel dense = Dense();
    const Eigen::VectorXd error = LanesOf(solver.cg().solution().Download()).col(0) - dense.Mean();
    return (error.array().abs() / dense.Covariance().diagonal().array().sqrt()).maxCoeff();
  }

  RandomProblem problem;
  std::unique_ptr<Backend> backend;
  DeviceInputs device_inputs;
  CgSmoother solver;
};

TEST(Solver, CoarseLevelsCrossAWideHoleInFarFewerIterations) {
  constexpr int kSteps = 4;
  const auto backend = MakeCpuBackend({.threads = 1});
  const auto solve = [&](const DarkTown& town, const CgOptions& options) {
    const DeviceInputs inputs(*backend, town.inputs);
    CgSmoother solver(*backend, *town.architecture, kSteps);
    solver.Prepare(town.parameters, inputs);
    return Must(solver.SolveMoments(kSampleLanes, 0, options));
  };
  const DarkTown town(5000, kSteps, 0.99);
  const SolvedMoments found = solve(town, {});
  const SolvedMoments slow = solve(town, {.iterations_before_coarse = 1'000'000});
  ASSERT_TRUE(found.report.converged() && slow.report.converged());
  EXPECT_LT(3 * found.report.iterations, slow.report.iterations);
  EXPECT_LT(found.report.iterations, 2 * solve({500, kSteps, 0.99}, {}).report.iterations);
  for (size_t cell = 0; cell < slow.mean.size(); ++cell)
    ASSERT_NEAR(found.mean[cell], slow.mean[cell], 0.02 * std::sqrt(slow.variance[cell])) << cell;
}

TEST(Coarsening, BumpsAddUpToOneAndAHubStopsThem) {
  const DarkTown town(2000, 1, 0.5);
  ASSERT_GE(town.network->coarse_levels().size(), 3);
  for (const CoarseLevel& level : town.network->coarse_levels()) {
    const auto& [pattern, values] = level.prolongation;
    for (int row = 0; row < pattern.rows(); ++row) {
      ASSERT_NEAR(std::reduce(values.begin() + pattern.row_begin[row],
                              values.begin() + pattern.row_begin[row + 1]),
                  1, 1e-5);
    }
  }
  std::vector<Edge> edges;
  for (int node = 2; node < 2000; ++node)
    edges.insert(edges.end(), {{0, node, 0.01}, {node - 1, node}});
  edges.push_back({0, 1});
  EXPECT_TRUE(Coarsen(GraphFromEdges(2000, edges, {})).empty());
}

TEST(CacheOrder, BringsNeighboursTogetherUnlessTheyAre) {
  constexpr int kNodes = 3000;
  const DarkTown town(kNodes, 1, 0.5);
  const Pattern& given = town.network->spatial().pattern;
  const std::vector<int> order = CacheOrder(given);
  ASSERT_EQ(order.size(), kNodes);
  std::vector<int> place(kNodes, -1);
  for (int position = 0; position < kNodes; ++position) place[order[position]] = position;
  ASSERT_EQ(std::ranges::count(place, -1), 0);
  std::vector<NodePair> pairs;
  given.ForEachEdge(
      [&](int row, int e) { pairs.emplace_back(place[row], place[given.column[e]]); });
  const auto near = std::ranges::count_if(
      pairs, [](NodePair pair) { return std::abs(pair.first - pair.second) < 128; });
  EXPECT_GT(4 * near, 3 * std::ssize(pairs));
  EXPECT_TRUE(CacheOrder(GraphPattern(kNodes, pairs)).empty());
}

TEST(Solver, MeetsItsToleranceOnRandomGraphsAtEveryNoiseLevel) {
  for (uint32_t seed = 1; seed <= 15; ++seed) {
    const ModelOptions options = {.spatial_layers = 1 + static_cast<int>(seed / 2 % 2),
                                  .order = 1 + static_cast<int>(seed % 3),
                                  .plain = seed % 2 == 0,
                                  .noise = std::pow(0.1, seed % 5)};
    Prepared prepared({"", options, 12, 14, 0, 0, false, seed});
    EXPECT_TRUE(prepared.solver.SolveBatch({}, {}).converged()) << seed;
    EXPECT_LT(prepared.WorstMeanError(), 0.01) << seed;
  }
}

TEST(Solver, VariancesConvergeToTheDenseOnes) {
  for (const ProblemShape& shape : AllShapes()) {
    Prepared prepared(shape);
    const Eigen::MatrixXd covariance = prepared.Dense().Covariance();
    for (const int samples : {30, 3000}) {
      const SolvedMoments moments = Must(prepared.solver.SolveMoments(samples, 1, {}));
      for (int cell = 0; cell < covariance.rows(); ++cell) {
        // Four standard errors of a plain sample variance.
        EXPECT_NEAR(moments.variance[cell] / covariance(cell, cell), 1,
                    4 * std::sqrt(2.0 / samples))
            << shape;
      }
    }
  }
}

TEST(Solver, EnoughSamplesPutTheSdOfTheGapsWithinFivePercent) {
  Prepared prepared({"", {.spatial_layers = 2, .plain = true}, 20, 20, 0, 0, false, 1, true});
  const Eigen::VectorXd exact = prepared.Dense().Covariance().diagonal();
  double squares = 0;
  double count = 0;
  for (uint32_t seed = 0; seed < 10; ++seed) {
    const SolvedMoments moments = Must(prepared.solver.SolveMoments(kEnoughSamples, seed, {}));
    for (int cell = 0; cell < exact.size(); ++cell) {
      if (prepared.problem.inputs.readings[cell].present()) continue;
      squares += std::pow(std::sqrt(moments.variance[cell] / exact[cell]) - 1, 2);
      ++count;
    }
  }
  EXPECT_LT(std::sqrt(squares / count), 0.05);
}

TEST(DenseProduct, EveryInstructionSetMatchesEigen) {
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Matrix a = Matrix::Random(5, 15);
  const Matrix b = Matrix::Random(5, 56);
  for (const InstructionSet& set : SupportedInstructionSets()) {
    Matrix c = Matrix::Ones(15, 56);
    set.multiply({15, 56, 5, a.data(), 1, 15, b.data(), 56, c.data(), 56});
    EXPECT_LT((c - Matrix::Ones(15, 56) - a.transpose().lazyProduct(b)).norm(), 1e-12) << set.name;
  }
}

TEST(Solver, VariancesOfIndependentTimeLinesAreExactFromOneSample) {
  Prepared prepared(
      {"", {.temporal = TemporalKind::kAutoregressive, .spatial_layers = 0, .order = 3}, 5, 20});
  const Eigen::MatrixXd covariance = prepared.Dense().Covariance();
  const SolvedMoments moments = Must(prepared.solver.SolveMoments(1, 0, {}));
  for (int cell = 0; cell < covariance.rows(); ++cell) {
    EXPECT_NEAR(moments.variance[cell] / covariance(cell, cell), 1, 1e-4);
  }
}

TEST(Solver, SamplesHaveThePosteriorCovariance) {
  constexpr uint32_t kBatches = 300;
  Prepared prepared({"", {}, 5, 6, 0, 2});
  const Eigen::MatrixXd covariance = prepared.Dense().Covariance();
  Eigen::MatrixXd sampled = 0 * covariance;
  for (uint32_t batch = 0; batch < kBatches; ++batch) {
    prepared.solver.SolveBatch({0, batch}, {});
    const Eigen::MatrixXd samples =
        LanesOf(prepared.solver.cg().solution().Download()).rightCols(kSampleLanes);
    sampled +=
        Eigen::MatrixXd(samples * Eigen::MatrixXd(samples.transpose())) / (kBatches * kSampleLanes);
  }
  for (int i = 0; i < covariance.rows(); ++i) {
    for (int j = 0; j <= i; ++j) {
      EXPECT_NEAR(sampled(i, j), covariance(i, j),
                  0.08 * std::sqrt(covariance(i, i) * covariance(j, j)));
    }
  }
}

TEST(Solver, ResultsDoNotDependOnTheThreadCount) {
  for (const bool complete : {false, true}) {
    const ProblemShape shape = {"", {}, 70, 90, 0, 0, false, 1, complete};
    const SolvedMoments one = Must(Prepared(shape, 1).solver.SolveMoments(15, 0, {}));
    const SolvedMoments three = Must(Prepared(shape, 3).solver.SolveMoments(15, 0, {}));
    EXPECT_EQ(one.mean, three.mean);
    EXPECT_EQ(one.variance, three.variance);
  }
}

TEST(Solver, FallsBackOnRegularisedCgWhenItStalls) {
  Prepared prepared({});
  const CgOptions starved = {.max_iterations = 3};
  EXPECT_EQ(prepared.solver.cg().Solve({}, starved).outcome, CgReport::Outcome::kIterationLimit);
  const CgReport report = prepared.solver.SolveBatch({}, starved);
  EXPECT_TRUE(report.regularised);
  EXPECT_TRUE(report.converged());
  EXPECT_LT(prepared.WorstMeanError(), 0.01);
}

TEST(Solver, ReportsAMissedToleranceAStopAndABreakdown) {
  Prepared prepared({});
  EXPECT_TRUE(absl::IsCancelled(
      prepared.solver.SolveMoments(1, 0, {.stop = [] { return true; }}).status()));
  EXPECT_FALSE(Must(prepared.solver.SolveMoments(1, 0, {.mean_tolerance = 0, .max_iterations = 1}))
                   .report.converged());
  prepared.problem.parameters[0] = kNoValue;
  prepared.solver.Prepare(prepared.problem.parameters, prepared.device_inputs);
  EXPECT_TRUE(
      Fails(prepared.solver.SolveMoments(1, 0, {}), absl::StatusCode::kInternal, "broke down"));
}

TEST(Solver, WideningScalesTheSdAndKeepsTheMean) {
  RandomProblem problem({});
  for (CellReading& reading : problem.inputs.readings)
    reading.variance = std::min(reading.variance, 0.0F);
  const DenseModel before(problem, problem.parameters);
  problem.architecture->Widen(2, problem.parameters);
  const DenseModel after(problem, problem.parameters);
  EXPECT_LT((after.Mean() - before.Mean()).norm(), 1e-8);
  EXPECT_LT((after.Covariance() - 4 * before.Covariance()).norm(), 1e-8);
}

}  // namespace
}  // namespace stdgmrf
