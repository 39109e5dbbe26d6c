// The stacked model on every back end, against a dense one that is built from its parts' own.

#include <Eigen/Dense>
#include <deque>
#include <map>

#include "core/model/stacked_model.h"
#include "core/model/trend.h"
#include "core/solve/banded_smoother.h"
#include "core/solve/cg_smoother.h"
#include "core/solve/partwise_smoother.h"
#include "tests/support/dense_model.h"
#include "tests/support/gradient.h"
#include "tests/support/test_backends.h"

namespace stdgmrf {
namespace {

constexpr int kParts = 3;

// The same sensors, with other readings and parameters. The second is damped, and has no temporal
// edges.
void MakeDifferent(int part, RandomProblem& problem) {
  if (part == 1) {
    const NamedParameters named = problem.architecture->layout().Name(problem.parameters);
    problem.encoding.damping = 0.8;
    problem.encoding.graph_changes.no_temporal_edges = true;
    problem.encoding.AttachTo(*problem.network);
    problem.architecture =
        std::make_unique<Architecture>(*problem.network, problem.options, problem.encoding);
    problem.parameters = Must(problem.architecture->layout().Flatten(named));
  }
  const std::vector<float> noise = RandomFloats(problem.parameters.size(), part);
  for (size_t i = 0; i < noise.size(); ++i) problem.parameters[i] += 0.03 * noise[i];
  std::vector<CellReading>& readings = problem.inputs.readings;
  std::rotate(readings.begin(), readings.begin() + int64_t{3} * part, readings.end());
}

class Stacked : public BackendTest {
 protected:
  Stacked() {
    std::vector<StackedModel::Part> parts;
    for (int part = 0; part < kParts; ++part) {
      RandomProblem& problem = problems_.emplace_back(std::get<1>(GetParam()));
      MakeDifferent(part, problem);
      parts.push_back({problem.architecture.get(), problem.parameters});
      alone_.emplace_back(problem, problem.parameters);
    }
    stack_ = std::make_unique<StackedModel>(parts);
    inputs_ = stack_->EmptyInputs(0, steps_);
    for (int part = 0; part < kParts; ++part) {
      const RandomProblem& problem = problems_[part];
      stack_->SetReadings(part, problem.inputs,
                          TrendValues(*problem.architecture, problem.parameters, problem.inputs),
                          inputs_);
    }
    for (const float value : RandomFloats(stack_->architecture().layout().size(), 5))
      parameters_.push_back(0.4 * value);
  }

  int Cell(int part, int cell) const {
    return (cell / nodes_ * kParts + part) * nodes_ + cell % nodes_;
  }

  // From the definition in coupling_layer.h.
  Eigen::Matrix3d Correlation(std::span<const double> parameters, int site) const {
    const auto a = [&](int pair) { return parameters[pair] + parameters[3 * (site + 1) + pair]; };
    const std::array<Eigen::Vector3d, kParts> rows = {
        Eigen::Vector3d(1, 0, 0), Eigen::Vector3d(a(0), 1, 0), Eigen::Vector3d(a(1), a(2), 1)};
    return Eigen::Matrix3d::NullaryExpr([&](Eigen::Index i, Eigen::Index j) {
      return rows[i].normalized().dot(rows[j].normalized());
    });
  }

  // Of the state less its trend, in the stacked order. It uses any root of the innovations'
  // precision.
  DenseModel Dense(std::span<const double> parameters) const {
    const int cells = steps_ * nodes_;
    const Eigen::Index size = Eigen::Index{kParts} * cells;
    const Eigen::Index rows = alone_[0].h.rows();
    DenseModel dense = alone_[0];
    dense.g.setZero(size, size);
    dense.b.setZero(size);
    dense.h.setZero(kParts * rows, size);
    dense.y.setZero(kParts * rows);
    dense.log_determinants = 0;
    for (int cell = 0; cell < cells; ++cell) {
      Eigen::Matrix3d root = Eigen::Matrix3d::Identity();
      if (cell / nodes_ >= stack_->architecture().order())
        root = Correlation(parameters, cell % nodes_).inverse().llt().matrixU();
      dense.log_determinants += std::log(root.determinant());
      for (int i = 0; i < kParts * kParts; ++i) {
        for (int other = 0; other < cells; ++other) {
          dense.g(Cell(i / kParts, cell), Cell(i % kParts, other)) =
              root(i / kParts, i % kParts) * alone_[i % kParts].g(cell, other);
        }
      }
    }
    for (int part = 0; part < kParts; ++part) {
      const DenseModel& model = alone_[part];
      for (int cell = 0; cell < cells; ++cell)
        dense.h.col(Cell(part, cell)).segment(part * rows, rows) = model.h.col(cell);
      // The trend is where g x + b is zero.
      dense.y.segment(part * rows, rows) = model.y + model.h * model.g.lu().solve(model.b);
    }
    return dense;
  }

  void ExpectDenseMoments(Smoother& solver, int samples, double sd_tolerance) const {
    const DeviceInputs device_inputs(*backend_, inputs_);
    solver.Prepare(parameters_, device_inputs);
    const SolvedMoments moments = Must(solver.SolveMoments(samples, 0, {}));
    EXPECT_TRUE(moments.report.converged());
    static std::map<std::string, std::pair<Eigen::VectorXd, Eigen::VectorXd>> by_shape;
    auto& [mean, sd] = by_shape[std::get<1>(GetParam()).name];
    if (mean.size() == 0) {
      const DenseModel dense = Dense(parameters_);
      mean = dense.Mean();
      sd = dense.Covariance().diagonal().cwiseSqrt();
    }
    for (int cell = 0; cell < mean.size(); ++cell) {
      EXPECT_NEAR(moments.mean[cell], mean[cell], 0.01 * sd[cell]) << cell;
      EXPECT_NEAR(std::sqrt(moments.variance[cell]) / sd[cell], 1, sd_tolerance) << cell;
    }
  }

  const int nodes_ = std::get<1>(GetParam()).nodes;
  const int steps_ = std::get<1>(GetParam()).steps;
  std::deque<RandomProblem> problems_;
  std::vector<DenseModel> alone_;
  std::unique_ptr<StackedModel> stack_;
  Inputs inputs_;
  std::vector<double> parameters_;
};

TEST_P(Stacked, EachSolverGivesTheDensePosterior) {
  BandedSmoother banded(*backend_, stack_->architecture(), steps_);
  ExpectDenseMoments(banded, kEnoughSamples, 1e-4);
  PartwiseSmoother partwise(*backend_, stack_->architecture(), steps_);
  ExpectDenseMoments(partwise, 20 * kSampleLanes, 0.1);
  CgSmoother iterative(*backend_, stack_->architecture(), steps_);
  ExpectDenseMoments(iterative, 20 * kSampleLanes, 0.15);
}

TEST_P(Stacked, APartAloneHasItsOwnPosteriorWhateverTheCoupling) {
  inputs_ = stack_->EmptyInputs(0, steps_);
  const RandomProblem& problem = problems_[1];
  const std::vector<float> trend =
      TrendValues(*problem.architecture, problem.parameters, problem.inputs);
  stack_->SetReadings(1, problem.inputs, trend, inputs_);
  const DeviceInputs device_inputs(*backend_, inputs_);
  BandedSmoother solver(*backend_, stack_->architecture(), steps_);
  solver.Prepare(parameters_, device_inputs);
  const SolvedMoments moments = Must(solver.SolveMoments(kEnoughSamples, 0, {}));
  const Eigen::VectorXd mean = alone_[1].Mean();
  const Eigen::VectorXd variance = alone_[1].Covariance().diagonal();
  for (int cell = 0; cell < mean.size(); ++cell) {
    EXPECT_NEAR(moments.mean[Cell(1, cell)] + trend[cell], mean[cell],
                0.01 * std::sqrt(variance[cell]));
    EXPECT_NEAR(moments.variance[Cell(1, cell)] / variance[cell], 1, 1e-3);
  }
}

TEST_P(Stacked, TheCouplingsGradientPassesFiniteDifferences) {
  const DeviceInputs device_inputs(*backend_, inputs_);
  CgSmoother solver(*backend_, stack_->architecture(), steps_);
  solver.Prepare(parameters_, device_inputs);
  FieldBuffer x = solver.workspace().NewField();
  const FieldBuffer spare = solver.workspace().NewField();
  x.Upload(RandomFloats(x.size(), 1));
  const std::vector<double> gradient = GradientOf(solver.system(), x.field(), spare.field());
  const Eigen::MatrixXd lanes = LanesOf(x.Download());
  static std::map<std::string, std::vector<double>> by_shape;
  std::vector<double>& expected = by_shape[std::get<1>(GetParam()).name];
  if (expected.empty()) {
    expected = FiniteDifferences(
        [&](std::span<const double> at) { return Dense(at).ExpectedLogJoint(lanes); }, parameters_);
  }
  EXPECT_GT(std::ranges::max(expected), 0);
  EXPECT_LT(GradientError(expected, gradient), 1e-3);
}

INSTANTIATE_TEST_SUITE_P(
    Backends, Stacked,
    testing::Combine(BackendNames(),
                     testing::Values(ProblemShape{"Default", {.step_seconds = 21'600}, 4, 6, 1},
                                     ProblemShape{"Composites", {.order = 1}, 3, 5, 0, 2},
                                     ProblemShape{"OneNode", {.spatial_layers = 2}, 1, 9})),
    BackendTest::NameOf);

}  // namespace
}  // namespace stdgmrf
