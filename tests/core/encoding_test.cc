#include "core/model/encoding.h"

#include <cmath>
#include <random>

#include "core/data/covariate_gaps.h"
#include "core/model/architecture.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

constexpr double kGap = kNoValue;

const Network& OneNode() {
  static const Network network(GraphFromEdges(1, {}, {}));
  return network;
}

Readings Series(const std::vector<double>& values) {
  Readings readings(0, static_cast<int>(values.size()), 1);
  readings.value = values;
  return readings;
}

TEST(ValueTransform, MomentsAndQuantilesMatchQuadrature) {
  const std::vector<ValueTransform> transforms = {{TransformKind::kNone, 0, 1, 2, false},
                                                  {TransformKind::kNone, 0, 1, 2, true},
                                                  {TransformKind::kSqrt, 0, 1, 2, true},
                                                  {TransformKind::kSqrt, 0, 1, 2, false},
                                                  {TransformKind::kLog, 0.5, 0, 0.7, true}};
  for (const ValueTransform& transform : transforms) {
    for (const double mean : {-1.0, 0.3, 9.0}) {
      const Marginal marginal = transform.Describe(mean, 0.8, CentralQuantile(0.9));
      double first = 0;
      double second = 0;
      double above = 0;
      for (int i = -8000; i <= 8000; ++i) {
        const double weight = std::exp(-i * 1e-6 * i / 2) / std::sqrt(2 * M_PI) * 1e-3;
        const double value = transform.Inverse(mean + 0.8e-3 * i);
        first += weight * value;
        second += weight * value * value;
        above += value > marginal.upper ? weight : 0;
      }
      EXPECT_NEAR(marginal.mean / first, 1, 1e-5);
      EXPECT_NEAR(marginal.sd / std::sqrt(second - first * first), 1, 1e-5);
      EXPECT_NEAR(above, 0.05, 1e-3);
      EXPECT_NEAR(transform.Exceedance(mean, 0.8, marginal.upper), 0.05, 1e-6);
    }
    EXPECT_NEAR(transform.Inverse(transform.Forward(3.5)), 3.5, 1e-12);
  }
}

TEST(ValueTransform, CrpsMatchesTheGaussianClosedForm) {
  for (const double z : {0.0, 0.7, -2.5}) {
    const double exact = z * std::erf(z / M_SQRT2) + std::sqrt(2 / M_PI) * std::exp(-z * z / 2) -
                         1 / std::sqrt(M_PI);
    EXPECT_NEAR(ValueTransform().Crps(1, 3, 1 + 3 * z) / (3 * exact), 1, 0.005);
  }
  EXPECT_NEAR(ValueTransform().Crps(1, 0, -2), 3, 1e-12);
}

TEST(Parameters, FollowTheirOwnersIntoALargerNetwork) {
  ParameterLayout layout;
  layout.Add("a", {ParameterBlock{"nodes"}.ForEachSensor(3, 2),
                   ParameterBlock{"edges"}.ForEachEdge(GraphPattern(3, {{0, 2}, {1, 2}}))});
  const NamedParameters stored = {{"a.nodes", {{1, 2, 3, 4}, {{0, 0}, {2, 2}}}},
                                  {"a.edges", {{5, 6}, {{0, 1}, {2, 0}}}}};
  EXPECT_THAT(Must(layout.Flatten(stored)), testing::ElementsAre(1, 0, 2, 3, 0, 4, 0, 0, 6, 0));
}

TEST(Encoding, AutoTakesTheTransformThatEvensOutTheChanges) {
  const auto chosen = [](const auto& map, const ModelOptions& options = {}) {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    std::vector<double> values(3000);
    double state = 0;
    for (double& value : values) value = map(state = 0.9 * state + 0.436 * normal(random));
    return Must(ChooseEncoding(OneNode(), options, Series(values))).transform;
  };
  const auto square = [](double u) { return std::pow(std::max(u + 2, 0.0), 2); };
  EXPECT_EQ(chosen([](double u) { return u + 5; }).kind, TransformKind::kNone);
  EXPECT_EQ(chosen(square).kind, TransformKind::kSqrt);
  EXPECT_EQ(chosen([&](double u) { return square(u) - 1000; }).kind, TransformKind::kSqrt);
  EXPECT_EQ(chosen([](double u) { return std::exp(u); }).kind, TransformKind::kLog);
  EXPECT_EQ(chosen([](double u) { return u > 0 ? std::exp(u) : 0; }).kind, TransformKind::kSqrt);
  EXPECT_EQ(chosen(square, {.noise = 1}).kind, TransformKind::kNone);
  EXPECT_TRUE(chosen([](double u) { return u + 5; }).non_negative);
  EXPECT_FALSE(chosen([](double u) { return u; }).non_negative);
}

TEST(Encoding, ThePlainModelTakesTheRootOfSkewedReadings) {
  const auto kind = [](const std::vector<double>& values) {
    return Must(ChooseEncoding(OneNode(), {.plain = true}, Series(values))).transform.kind;
  };
  EXPECT_EQ(kind({0, 1, 0, 2, 40}), TransformKind::kSqrt);
  EXPECT_EQ(kind({1, 2, 3, 4, 5}), TransformKind::kNone);
  EXPECT_EQ(kind({-1, 1, 0, 2, 40}), TransformKind::kNone);
}

TEST(Encoding, RefusesWhatCannotBeLearnedFrom) {
  constexpr auto kCode = absl::StatusCode::kFailedPrecondition;
  EXPECT_TRUE(Fails(ChooseEncoding(OneNode(), {}, Series({kGap})), kCode, "no readings"));
  EXPECT_TRUE(Fails(ChooseEncoding(OneNode(), {.transform = TransformKind::kLog}, Series({1, -2})),
                    kCode, "-2"));
}

TEST(Encoding, RemovesASpikeButNotAStep) {
  const Inputs inputs =
      Encode(OneNode(), {.spike_threshold = 2}, {}, Series({0, 3, 0, 0, 3, 3, -1, 3}));
  std::vector<int> removed;
  for (int step = 0; step < inputs.steps; ++step) {
    if (inputs.readings[step].variance == CellReading::kMissing) removed.push_back(step);
  }
  EXPECT_THAT(removed, testing::ElementsAre(1, 6));
}

TEST(Encoding, FixedNoiseIsInTheReadingsUnitUnlessStandardised) {
  const Encoding encoding = {.transform = {.scale = 5}};
  EXPECT_DOUBLE_EQ(Architecture(OneNode(), {.noise = 0.5}, encoding).NoiseSd({})[0], 0.1);
  EXPECT_DOUBLE_EQ(
      Architecture(OneNode(), {.noise = 0.5, .standardized_noise = true}, encoding).NoiseSd({})[0],
      0.5);
}

TEST(CovariateGaps, UseTimeThenNeighboursThenTheNetwork) {
  // Node 1 neighbours only node 0, and node 3 nobody. Neither has the covariate.
  const Graph graph = GraphFromEdges(4, {{0, 1}}, {});
  Readings readings(0, 4, 4);
  readings.covariates["wind"] = {2,    kGap, 10,   kGap,  //
                                 kGap, kGap, 20,   kGap,  //
                                 6,    kGap, 30,   kGap,  //
                                 kGap, kGap, kGap, kGap};
  EXPECT_THAT(FillCovariateGaps(graph, readings, "wind"),
              testing::ElementsAre(2, 2, 10, 6, 4, 4, 20, 12, 6, 6, 30, 18, 6, 6, 30, 18));
}

TEST(CovariateGaps, AreTheSameWhereverTheSpanIsCut) {
  const Graph graph = GraphFromEdges(1, {}, {});
  Readings readings(100, 20, 1);
  readings.covariates["wind"].assign(20, kGap);
  readings.covariates["wind"][2] = 2;
  readings.covariate_ends["wind"].after = {142, {42}};
  EXPECT_THAT(FillCovariateGaps(graph, readings.Last(3), "wind"),
              testing::Pointwise(testing::DoubleEq(), {17.0, 18.0, 19.0}));
  EXPECT_DOUBLE_EQ(FillCovariateGaps(graph, readings, "wind")[17], 17);
}

}  // namespace
}  // namespace stdgmrf
