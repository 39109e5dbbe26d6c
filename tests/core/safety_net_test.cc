#include "core/evaluate/safety_net.h"

#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

class SafetyNet : public testing::Test {
 protected:
  // Hides every tenth step of each node, and misses it by what `miss` says for that node.
  template <class Miss>
  Comparison CompareMissing(const Miss& miss) {
    Readings visible = field_.readings;
    std::vector<Prediction> predictions;
    for (int step = 1; step < 299; ++step) {
      const int node = step % 10;
      const double value = std::exchange(visible.value[visible.Index(step, node)], kNoValue);
      predictions.push_back({{value + miss(node), 1}, {}, value, step, node});
      linear_.Add((field_.At(step - 1, node) + field_.At(step + 1, node)) / 2, value);
    }
    return CompareWithRules(*field_.network, visible, predictions).value_or(Comparison());
  }

  SmoothField field_{10, 300};
  ScoreSum linear_;
};

TEST_F(SafetyNet, IsQuietWhileTheModelWins) {
  const Comparison comparison = CompareMissing([](int) { return 0.1; });
  EXPECT_EQ(comparison.count, 298);
  EXPECT_NEAR(comparison.model, 0.1, 1e-9);
  EXPECT_NEAR(comparison.linear, linear_.Mean().rmse, 1e-9);
  EXPECT_LT(comparison.neighbours, 1.7) << "the field's sd is 2.7";
  EXPECT_FALSE(comparison.loses());
  EXPECT_THAT(comparison.weak_nodes, testing::IsEmpty());
}

TEST_F(SafetyNet, NamesASensorThatClearlyLosesInAModelThatWins) {
  const Comparison comparison = CompareMissing([](int node) { return node == 6 ? 1.8 : 0.1; });
  EXPECT_FALSE(comparison.loses());
  EXPECT_THAT(comparison.weak_nodes, testing::ElementsAre(6));
}

TEST_F(SafetyNet, NamesTheWorstFirstWhenTheModelLoses) {
  const Comparison comparison = CompareMissing([](int node) { return node > 6 ? node : 0.1; });
  EXPECT_TRUE(comparison.loses());
  EXPECT_THAT(comparison.weak_nodes, testing::ElementsAre(9, 8, 7));
}

}  // namespace
}  // namespace stdgmrf
