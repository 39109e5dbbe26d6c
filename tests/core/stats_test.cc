// The shared tools of core/stats, each against a slow and obvious way to the same answer.

#include <gmock/gmock.h>

#include <Eigen/Dense>
#include <numeric>
#include <random>

#include "core/graph/graph.h"
#include "core/stats/calibrator.h"
#include "core/stats/hold_out.h"
#include "core/stats/inner_products.h"
#include "core/stats/neighbours.h"
#include "core/stats/quantiles.h"
#include "core/stats/ridge.h"

namespace stdgmrf {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd NormalMatrix(int rows, int columns, uint32_t seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  MatrixXd matrix(rows, columns);
  for (double& value : matrix.reshaped()) value = normal(random);
  return matrix;
}

class RidgeTest : public testing::Test {
 protected:
  static constexpr int kTerms = 5;

  // Least squares, with a further example for each penalty.
  VectorXd ByQr(const MatrixXd& terms, const VectorXd& targets) const {
    const VectorXd roots = penalties_.cwiseSqrt();
    MatrixXd design(terms.cols() + kTerms, kTerms);
    design << terms.transpose(), MatrixXd(roots.asDiagonal());
    VectorXd right(design.rows());
    right << targets, roots.cwiseProduct(prior_);
    return design.householderQr().solve(right);
  }

  MatrixXd terms_ = NormalMatrix(kTerms, 40, 1);
  VectorXd targets_ = NormalMatrix(40, 1, 2);
  VectorXd penalties_ = VectorXd::LinSpaced(kTerms, 0.1, 8);
  VectorXd prior_ = VectorXd::LinSpaced(kTerms, 0, 0.4);
};

TEST_F(RidgeTest, MatchesLeastSquaresOnTheAugmentedExamples) {
  const Ridge ridge(terms_, targets_);
  const VectorXd weights = ridge.Solve(penalties_, prior_);
  EXPECT_LT((weights - ByQr(terms_, targets_)).norm(), 1e-10);
  EXPECT_NEAR(ridge.Loss(weights), (targets_ - terms_.transpose() * weights).squaredNorm(), 1e-9);
  const MatrixXd system = terms_ * terms_.transpose() + MatrixXd(penalties_.asDiagonal());
  EXPECT_TRUE((ridge.Covariance(penalties_) * system).isIdentity(1e-10));
}

TEST_F(RidgeTest, LeavesExamplesOutAndWeighsThem) {
  const Ridge rest = Ridge(terms_, targets_).Add(Ridge(terms_.leftCols(10), targets_.head(10)), -1);
  EXPECT_LT((rest.Weighted(4).Solve(penalties_, prior_) -
             ByQr(2 * terms_.rightCols(30), 2 * targets_.tail(30)))
                .norm(),
            1e-10);
}

TEST_F(RidgeTest, TakesTermsInAnyUnitAndOneThatIsAlwaysZero) {
  terms_.row(4).setZero();
  const auto solve = [&](const MatrixXd& terms) {
    const Ridge ridge(terms, targets_);
    return ridge.Solve(0.1 * ridge.gram().diagonal());
  };
  const VectorXd units = (VectorXd(kTerms) << 1e-12, 1, 1e12, 1e5, 1).finished();
  EXPECT_LT((units.cwiseProduct(solve(units.asDiagonal() * terms_)) - solve(terms_)).norm(), 1e-10);
  EXPECT_EQ(solve(terms_)[4], 0);
}

// At the minimum, the loss is level along each positive weight, and rises along each zero one.
TEST_F(RidgeTest, NonNegativeWeightsMeetTheConditionsOfKarushKuhnAndTucker) {
  const VectorXd weights = Ridge(terms_, targets_).SolveNonNegative(penalties_, prior_);
  const VectorXd slopes = terms_ * (terms_.transpose() * weights - targets_) +
                          penalties_.cwiseProduct(weights - prior_);
  EXPECT_EQ(weights.minCoeff(), 0);
  EXPECT_GT(weights.maxCoeff(), 0);
  EXPECT_GT(slopes.minCoeff(), -1e-9);
  EXPECT_LT(slopes.cwiseProduct(weights).norm(), 1e-9);
}

std::vector<int> NodesOf(const std::vector<Neighbour>& neighbours) {
  std::vector<int> nodes(neighbours.size());
  std::ranges::transform(neighbours, nodes.begin(), &Neighbour::node);
  return nodes;
}

TEST(ChooseNeighbours, TakesTheClosestAndTheEarlierOfATie) {
  const std::vector<Neighbour> candidates = {{7, 1}, {3, 5}, {9, 2}, {4, 5}, {8, 2}};
  EXPECT_THAT(NodesOf(ChooseNeighbours(candidates, 3)), testing::ElementsAre(3, 4, 9));
  EXPECT_THAT(NodesOf(ChooseNeighbours(candidates, 9)), testing::ElementsAre(3, 4, 9, 8, 7));
}

TEST(ChooseNeighbours, MatchesForwardSelectionByDenseRegressions) {
  constexpr int kNodes = 12;
  constexpr double kRidge = 0.3;
  for (uint32_t seed = 1; seed <= 10; ++seed) {
    const MatrixXd factor = NormalMatrix(kNodes, 8, seed);
    const MatrixXd covariance =
        factor * factor.transpose() + kRidge * MatrixXd::Identity(kNodes, kNodes);
    std::vector<int> expected;
    const auto explained_with = [&](int node) {
      if (std::ranges::count(expected, node) > 0) return -1.0;
      std::vector<int> given = expected;
      given.push_back(node);
      const VectorXd shared = covariance(given, 0);
      return shared.dot(MatrixXd(covariance(given, given)).llt().solve(shared));
    };
    while (expected.size() < 5)
      expected.push_back(std::ranges::max(EveryNth(1, kNodes), {}, explained_with));
    std::vector<Neighbour> candidates;
    for (int node = 1; node < kNodes; ++node) candidates.push_back({node, covariance(node, 0)});
    const auto between = [&](int a, int b) { return factor.row(a).dot(factor.row(b)); };
    EXPECT_EQ(NodesOf(ChooseNeighbours(candidates, 5, {between, kRidge})), expected);
  }
}

TEST(NodesAround, AreTheFewestEdgesAwayOrElseAll) {
  std::vector<Edge> line(9);
  for (int node = 0; node < 9; ++node) line[node] = {node, node + 1};
  const Pattern pattern = GraphFromEdges(11, line, {}).pattern;
  EXPECT_THAT(NodesAround(pattern, 5, 4), testing::UnorderedElementsAre(3, 4, 6, 7));
  EXPECT_THAT(NodesAround(pattern, 5, 10), testing::Contains(10));
}

TEST(Calibrator, MatchesTheQuantileOfTheMissesRepeatedByTheirWeights) {
  for (const int count : {1, 2, 7, 333}) {
    const VectorXd misses = NormalMatrix(count, 1, count);
    Calibrator calibrator;
    std::vector<double> sizes;
    for (int i = 0; i < count; ++i) {
      calibrator.Add(misses[i], 1 + i % 3);
      sizes.insert(sizes.end(), 1 + i % 3, std::abs(misses[i]));
    }
    std::ranges::sort(sizes);
    EXPECT_NEAR(calibrator.Factor(), sizes[sizes.size() * 9 / 10] / 1.6448536, 1e-6);
    EXPECT_NEAR(calibrator.MeanSize(),
                std::reduce(sizes.begin(), sizes.end()) / static_cast<double>(sizes.size()), 1e-12);
  }
}

TEST(HeldOutCells, AreTheTablesOwnGapsMovedInTime) {
  constexpr int kSteps = 1000;
  constexpr int kNodes = 6;
  const std::vector<int> half = {0, 1, 2};
  CellMask visible = CellMask::None(kSteps, kNodes).Set(0, kSteps, EveryNth(0, kNodes));
  for (const int first : {100, 400, 900}) visible.Set(first, first + 70, half, false);
  // The first fold moves them back by 381 steps.
  CellMask expected = CellMask::None(kSteps, kNodes);
  for (const int first : {719, 19, 519}) expected.Set(first, first + 70, half);
  EXPECT_EQ(ChooseHeldOutCells(visible, kNodes, 0).cells, expected.cells);
  EXPECT_NE(ChooseHeldOutCells(visible, kNodes, 1).cells, expected.cells);
}

TEST(HeldOutCells, AreAboutATenthOfTheNodesReadingsHoweverManyGapsThereAre) {
  for (const double missing : {0.0, 0.1, 0.6}) {
    std::mt19937 random(1);
    CellMask visible = CellMask::None(800, 9);
    for (auto&& cell : visible.cells) cell = !std::bernoulli_distribution(missing)(random);
    const CellMask hidden = ChooseHeldOutCells(visible, /*nodes=*/8, 0);
    for (size_t cell = 0; cell < hidden.cells.size(); ++cell)
      ASSERT_TRUE(!hidden.cells[cell] || (visible.cells[cell] && cell % 9 < 8));
    EXPECT_NEAR(static_cast<double>(hidden.Count()) / (800 * 8 * (1 - missing)), 0.125, 0.05);
  }
}

TEST(InnerProducts, MatchPlainProductsOnSizesAroundABatchAndThePadding) {
  for (const int examples : {0, 1, 64, 131}) {
    const Eigen::MatrixXd all = Eigen::MatrixXd::Random(30, examples);
    const auto left = all.topRows(17);
    const auto right = all.bottomRows(9);
    EXPECT_LT((InnerProducts(left, right) - left.lazyProduct(right.transpose())).norm(), 1e-12);
    EXPECT_LT((Gram(left) - left.lazyProduct(left.transpose())).norm(), 1e-12);
  }
}

}  // namespace
}  // namespace stdgmrf
