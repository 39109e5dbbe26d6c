// Strands that share the lanes must behave as those stretches do alone. The conformance suite
// checks those against the dense reference and finite differences.

#include <algorithm>
#include <cmath>

#include "core/solve/cg_smoother.h"
#include "tests/support/dense_model.h"
#include "tests/support/gradient.h"
#include "tests/support/test_backends.h"

namespace stdgmrf {
namespace {

class Strands : public BackendTest {
 protected:
  void SetUp() override {
    BackendTest::SetUp();
    if (IsSkipped()) return;
    if (problem_.architecture->varies()) GTEST_SKIP() << "its steps have values of their own";
    for (int strand = 0; strand < kStrands; ++strand) {
      Inputs& inputs = strands_.emplace_back(problem_.inputs);
      const auto turn = [&](auto& table) {
        std::rotate(table.begin(), table.begin() + strand % steps_ * (std::ssize(table) / steps_),
                    table.end());
      };
      turn(inputs.readings), turn(inputs.time_features), turn(inputs.covariates);
    }
  }

  // One strand's entries, of a table whose last index is the strand.
  static std::vector<float> Of(int strand, const std::vector<float>& table) {
    std::vector<float> part;
    for (size_t i = strand; i < table.size(); i += kStrands) part.push_back(table[i]);
    return part;
  }

  // A strand's mean, and its sample in all the other lanes.
  static std::vector<float> Widened(int strand, const std::vector<float>& field) {
    std::vector<float> wide;
    for (size_t cell = 0; cell < field.size(); cell += kLanes) {
      wide.push_back(field[cell + strand]);
      wide.insert(wide.end(), kSampleLanes, field[cell + kStrands + strand]);
    }
    return wide;
  }

  static testing::Matcher<std::vector<float>> IsNearly(const std::vector<float>& expected) {
    const float largest =
        Eigen::ArrayXf::Map(expected.data(), std::ssize(expected)).abs().maxCoeff();
    return testing::Pointwise(testing::FloatNear(1e-4F * largest), expected);
  }

  struct Results {
    std::vector<float> product;
    std::vector<float> residual;
    std::vector<float> preconditioned;
    std::vector<float> squared_residuals;
    std::vector<double> gradient;
  };

  Results Compute(std::span<const Inputs> strands, const std::vector<float>& lanes,
                  const std::vector<float>& weights, const std::vector<float>& presence) {
    DeviceInputs device_inputs(*backend_, strands);
    device_inputs.conditions.presence =
        Presence(*backend_, problem_.network->nodes(), static_cast<int>(strands.size()), presence);
    // These are shares of a whole stretch, and so do not add up over its strands.
    device_inputs.conditions.presence.by_node = {};
    Workspace workspace(*backend_, *problem_.network, steps_, static_cast<int>(strands.size()));
    PosteriorSystem system(workspace, *problem_.architecture);
    system.Evaluate(problem_.parameters, device_inputs);
    TimeLinePreconditioner preconditioner(workspace, system);
    preconditioner.Measure();
    preconditioner.Factor();
    FieldBuffer x = workspace.NewField();
    x.Upload(lanes);
    const std::array out = {workspace.NewField(), workspace.NewField(), workspace.NewField()};
    Program program;
    system.AppendProduct(program, x.field(), out[0].field());
    system.AppendResidual(program, x.field(), std::nullopt, out[1].field());
    preconditioner.AppendSolve(program, x.field(), out[2].field());
    backend_->Run(program);
    Results results = {out[0].Download(), out[1].Download(), out[2].Download(),
                       system.SquaredResiduals(x.field(), out[0].field())};
    const Buffer<float> uploaded(*backend_, weights);
    results.gradient = GradientOf(system, x.field(), out[0].field(), false, uploaded.data());
    return results;
  }

  // In every other tile, each strand lacks another node.
  std::vector<float> SomeAbsent() const {
    const size_t nodes = problem_.network->nodes();
    std::vector<float> presence(tiles_ * nodes * kStrands, 1);
    for (int strand = 0; strand < kStrands; ++strand) {
      for (int tile = strand % 2; tile < tiles_; tile += 2)
        presence[(tile * nodes + strand % nodes) * kStrands + strand] = 0;
    }
    return presence;
  }

  const RandomProblem problem_{std::get<1>(GetParam())};
  const int steps_ = problem_.inputs.steps;
  const int tiles_ = DivideRoundingUp(steps_, kStepsPerTile);
  std::vector<Inputs> strands_;
};

TEST_P(Strands, GiveWhatEachWouldAloneAndAddUpTheirGradients) {
  const std::vector<float> lanes =
      RandomFloats(static_cast<size_t>(steps_) * problem_.network->nodes() * kLanes, 1);
  std::vector<float> weights = RandomFloats(static_cast<size_t>(steps_) * kStrands, 2);
  for (float& weight : weights) weight = std::exp(weight / 2);
  for (const std::vector<float>& presence : {{}, SomeAbsent()}) {
    const Results together = Compute(strands_, lanes, weights, presence);
    std::vector<double> sum(problem_.parameters.size());
    for (int strand = 0; strand < kStrands; ++strand) {
      const Results alone = Compute({&strands_[strand], 1}, Widened(strand, lanes),
                                    Of(strand, weights), Of(strand, presence));
      EXPECT_THAT(Widened(strand, together.product), IsNearly(alone.product));
      EXPECT_THAT(Widened(strand, together.residual), IsNearly(alone.residual));
      EXPECT_THAT(Widened(strand, together.preconditioned), IsNearly(alone.preconditioned));
      EXPECT_THAT(Of(strand, together.squared_residuals), IsNearly(alone.squared_residuals));
      std::ranges::transform(sum, alone.gradient, sum.begin(), std::plus());
    }
    EXPECT_LT(GradientError(sum, together.gradient), 1e-3);
  }
}

TEST_P(Strands, EachMeanIsTheDenseOneAndEachHasSamples) {
  const DeviceInputs device_inputs(*backend_, strands_);
  CgSmoother solver(*backend_, *problem_.architecture, steps_, kStrands);
  solver.Prepare(problem_.parameters, device_inputs);
  const NoiseKey noise = {.signs_only = true};

  ASSERT_TRUE(solver.cg().Solve(noise, {}).converged());
  const Eigen::MatrixXd lanes = LanesOf(solver.solution().Download());
  RandomProblem alone(std::get<1>(GetParam()));
  for (int strand = 0; strand < kStrands; ++strand) {
    alone.inputs = strands_[strand];
    const DenseModel dense(alone, alone.parameters);
    const Eigen::VectorXd error = lanes.col(strand) - dense.Mean();
    EXPECT_LT(error.dot(dense.Precision() * error), 0.01 * 0.01);
    // For a draw from the posterior, this is the count of cells on average.
    const auto draw = lanes.col(kStrands + strand);
    if (const auto cells = static_cast<double>(draw.size()); cells >= 50) {
      EXPECT_NEAR(draw.dot(dense.Precision() * draw) / cells, 1, 0.5);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Backends, Strands,
                         testing::Combine(BackendNames(), testing::ValuesIn(AllShapes())),
                         BackendTest::NameOf);

}  // namespace
}  // namespace stdgmrf
