// The plain experts and the gate that weighs them, on series whose truth is known.

#include <Eigen/Dense>
#include <functional>
#include <random>

#include "core/corrections/experts/gate_signs.h"
#include "core/corrections/experts/panel.h"
#include "core/infer/undecided.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

class ExpertsTest : public testing::Test {
 protected:
  // Every cell is read, and nothing is usual.
  static PlainSeries SeriesOf(int steps, int nodes, const std::function<double(int, int)>& value) {
    PlainSeries series;
    series.values = series.usual = Eigen::MatrixXf::Zero(steps, nodes);
    series.spread.setOnes(steps, nodes);
    series.read.setOnes(steps, nodes);
    series.units.assign(nodes, {0, 1});
    for (int cell = 0; cell < steps * nodes; ++cell)
      series.values(cell / nodes, cell % nodes) =
          static_cast<float>(value(cell / nodes, cell % nodes));
    return series;
  }

  // Each of the opinions claims an sd of 1, and really has the one that is given.
  std::vector<HiddenCase> CasesOf(const std::vector<double>& true_sds) {
    std::vector<HiddenCase> cases(4000);
    for (int i = 0; HiddenCase & cell : cases) {
      cell.node = i++ % 10;
      cell.reading = 5 * Draw();
      cell.solved = {cell.reading + true_sds[kModel] * Draw(), 1};
      for (size_t k = kLine; k < true_sds.size(); ++k)
        cell.opinions.of[k] = {cell.reading + true_sds[k] * Draw(), 1};
    }
    return cases;
  }

  double Draw() { return normal_(random_); }

  std::mt19937 random_{1};
  std::normal_distribution<double> normal_;
};

TEST_F(ExpertsTest, KrigingInTimeMatchesADenseConditionalGaussian) {
  constexpr int kSteps = 90;
  constexpr int kAsked = 44;
  const Blocks blocks = {{40}, {47}, {36, 4}, {48, 9}, {2, 3, 12}, {70, 20}};
  Eigen::VectorXf series(kSteps);
  for (float& value : series) value = static_cast<float>(Draw());
  Eigen::MatrixXd select = Eigen::MatrixXd::Zero(std::ssize(blocks), kSteps);
  for (int row = 0; row < select.rows(); ++row) {
    for (int i = 0; i < blocks[row].count; ++i)
      select(row, blocks[row].first + i * blocks[row].stride) = 1;
  }
  // The shorter covariance ends before the blocks do, as that of a short record may.
  for (const int lags : {kSteps, 30}) {
    std::vector<float> covariance(lags);
    for (int lag = 0; lag < lags; ++lag)
      covariance[lag] = static_cast<float>(2 * std::pow(0.8, lag) * std::cos(lag / 4.0));
    const Eigen::MatrixXd dense =
        Eigen::MatrixXd::NullaryExpr(kSteps, kSteps, [&](int64_t a, int64_t b) {
          return 3.0 * covariance[0] + (std::abs(a - b) < lags ? covariance[std::abs(a - b)] : 0);
        });
    const Eigen::VectorXd across = select * dense.col(kAsked);
    const Eigen::VectorXd weights = (select * dense * select.transpose()).ldlt().solve(across);
    const Gaussian kriged = TimeKriging(covariance, series).At(kAsked, blocks);
    EXPECT_NEAR(kriged.mean, weights.dot(select * series.cast<double>()), 1e-3);
    EXPECT_NEAR(kriged.sd, std::sqrt(dense(kAsked, kAsked) - weights.dot(across)), 1e-3);
  }
}

TEST_F(ExpertsTest, ARegressionFindsThePeerThatASensorFollowsAndKnowsItsError) {
  constexpr int kSteps = 2000;
  constexpr int kNodes = 20;
  std::vector<double> state(kNodes);
  PlainSeries series = SeriesOf(kSteps, kNodes, [&](int, int node) {
    return state[node] = node == 17 ? 2 * state[3] + 0.1 * Draw() : 0.9 * state[node] + Draw();
  });
  const SmoothField field(kNodes, 2);
  const Panel panel(series, field.network->spatial().pattern,
                    std::array{Expert::kAlone, Expert::kLevels}, 50);
  EXPECT_EQ(panel[17].peers.at(0), 3);
  const auto ask = [&](int node, int step) {
    return Consultation(panel, series, node)
        .At({step, step - 4, std::nullopt, step - 40, step, {{step - 4}, {step - 9, 5}}})
        .of[kFirstRegression + 1];
  };
  for (const auto& [node, sd] : {std::pair(17, 0.11), {5, std::sqrt(1 + 0.81 + 0.6561 + 0.5314)}}) {
    PairedMoments misses;
    for (int step = 50; step < kSteps; step += 13) {
      const Gaussian opinion = ask(node, step);
      misses.Add(series.values(step, node) - opinion.mean, opinion.sd);
    }
    EXPECT_NEAR(misses.XSd() / sd, 1, 0.25) << node;
    EXPECT_NEAR(misses.y_mean / misses.XSd(), 1, 0.2) << node;
  }
  series.values(100, 3) = 1e5;
  EXPECT_LT(ask(17, 100).mean, 4 * panel[17].highest) << "a wild peer";
}

TEST_F(ExpertsTest, TheGatesGradientMatchesFiniteDifferences) {
  Case cell = {{.kind = TransformKind::kLog, .non_negative = true}, {2, 0.3}};
  cell.opinions = {{{{}, {9, 2}, {6, 1.5}, {8, 3}, {7, 1}}}, 5, {1, 10}};
  const Signs signs = Signs::Of(cell).value_or(Signs());
  const Logits logits = Logits::NullaryExpr([&] { return 0.5 * Draw(); });
  const Logits gradient = signs.Gradient(signs.Weights(logits));
  for (int i = 0; i < kLogits; ++i) {
    const Logits step = 1e-6 * Logits::Unit(i);
    const double slope =
        (signs.Shift(signs.Weights(logits + step)) - signs.Shift(signs.Weights(logits - step))) /
        2e-6;
    EXPECT_NE(slope, 0) << i;
    EXPECT_NEAR(gradient[i], slope, 1e-6) << i;
  }
}

TEST_F(ExpertsTest, TheBlendNearsTheBestLinearOneWhicheverOpinionIsGood) {
  for (const std::vector<double>& sds :
       {std::vector{1.0, 4.0, 4.0}, {4.0, 1.0, 4.0}, {4.0, 4.0, 1.0}, {1.0, 1.0, 1.0}}) {
    const Gate gate(Gate::Question::kEdge, CasesOf(sds), 4000);
    PairedMoments misses;
    for (const HiddenCase& cell : CasesOf(sds)) {
      const Gaussian blend = gate.Blend(cell);
      const double miss = cell.reading - blend.mean;
      misses.Add(miss, std::abs(miss) < CentralQuantile(0.9) * blend.sd ? 1 : 0);
    }
    const double best = 1 / Eigen::Vector3d(sds.data()).cwiseInverse().norm();
    EXPECT_NEAR(misses.XSd() / best, 1, 0.05);
    EXPECT_NEAR(misses.y_mean, 0.91, 0.03);
  }
}

TEST_F(ExpertsTest, TheWayBackFromALogarithmStopsAtWhatTheReadingsSupport) {
  const Gate gate(Gate::Question::kGap, CasesOf({1, 30, 30}), 4000);
  Case cell = {{.kind = TransformKind::kLog, .non_negative = true}, {std::log(2333), 0.1}};
  cell.opinions = {{{{}, {100, 300}, {120, 300}}}, 5, {1, 457}};
  const Gaussian blend = gate.Blend(cell);
  EXPECT_THAT(cell.transform.Describe(blend.mean, blend.sd, 0).mean,
              testing::AllOf(testing::Gt(100), testing::Lt(460)));
}

TEST_F(ExpertsTest, ARivalsBandAndExceedanceAreThoseOfTheMixtureSampled) {
  const ValueTransform transform = {.kind = TransformKind::kSqrt, .center = 9};
  const Gaussian estimate = {1, 0.5};
  const Rival rival = {6, 0.25};
  std::vector<double> draws(100'000);
  for (int i = 0; double& draw : draws)
    draw =
        transform.Inverse(estimate.mean + (i++ % 4 == 0 ? rival.shift : 0) + estimate.sd * Draw());
  const Marginal marginal = rival.Describe(transform, estimate, CentralQuantile(0.9));
  EXPECT_NEAR(marginal.lower, Quantile(draws, 0.05), 0.3);
  EXPECT_NEAR(marginal.upper, Quantile(draws, 0.95), 0.5);
  EXPECT_EQ(marginal.median, 100);
  const auto over = std::ranges::count_if(draws, [](double draw) { return draw > 110; });
  EXPECT_NEAR(rival.Exceedance(transform, estimate, 110), static_cast<double>(over) / 1e5, 0.005);
}

}  // namespace
}  // namespace stdgmrf
