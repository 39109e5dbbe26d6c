#include "core/data/periodic_means.h"
#include "core/model/encoding.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

SensorScales ScalesOf(const SmoothField& field) {
  return Must(ChooseEncoding(*field.network, {.transform = TransformKind::kNone}, field.readings))
      .scales;
}

TEST(SensorScales, AllowForTheWeatherThatASensorMissed) {
  SmoothField field(15, 400);
  for (size_t cell = 0; cell < field.readings.Index(100, 0); ++cell)
    field.readings.value[cell] += 12;
  const SensorScale whole = ScalesOf(field).nodes[3];
  for (int step = 0; step < 100; ++step) field.At(step, 3) = kNoValue;
  const SensorScale partial = ScalesOf(field).nodes[3];
  EXPECT_NEAR(partial.center, whole.center, 0.6) << "its own mean is 3 lower";
  EXPECT_NEAR(partial.scale / whole.scale, 1, 0.15) << "its own sd is half";
  EXPECT_GT(partial.center_variance, whole.center_variance);
}

TEST(SensorScales, AreBorrowedByANodeThatIsAdded) {
  const SmoothField field(15, 400);
  SensorScales scales = ScalesOf(field);
  Positions positions = field.positions;
  positions.points.push_back({positions.points[4].x + 1e-4, positions.points[4].y});
  const std::vector<int> added = {15};
  scales.Borrow(TransformKind::kNone, Must(GraphFromPositions(positions)), added);
  for (const int64_t step : {-5, 0, 13}) {
    EXPECT_NEAR(scales.At({}, step, 15).center, scales.At({}, step, 4).center, 0.1);
    EXPECT_NEAR(scales.At({}, step, 15).scale, scales.At({}, step, 4).scale, 0.1);
  }
  EXPECT_GT(scales.nodes[15].center_variance, 0);
}

TEST(Profiles, AreStraightBetweenKnotsAndRepeatBeforeTheEpoch) {
  const SensorScales scales = {{{.center = 10, .scale = 2}}, {8, 2, {1, -1}, {1, 3}}};
  for (const int64_t start : {-16, 0, 800}) {
    EXPECT_DOUBLE_EQ(scales.At({}, start + 1, 0).center, 11);
    EXPECT_DOUBLE_EQ(scales.At({}, start + 4, 0).center, 8);
    EXPECT_DOUBLE_EQ(scales.At({}, start + 7, 0).scale, 3);
  }
}

TEST(PeriodicMeans, FindASharpPeakAndNoRhythmInWeather) {
  Cycle cycle = {7, 24};
  cycle.weekend.resize(120, false);
  cycle.weekend.resize(168, true);
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> peaks;
  std::vector<double> weather;
  for (int step = 0; step < 5 * 168; ++step) {
    cycle.knot.push_back(step % 168);
    cycle.day.push_back(step / 24);
    peaks.push_back((step % 168 == 50 ? 5 : 0) + 0.1 * normal(random));
    weather.push_back(0.98 * (step > 0 ? weather.back() : 0) + 0.2 * normal(random));
  }
  const std::vector<double> peak = PeriodicMeans(cycle, peaks, {})[0];
  EXPECT_NEAR(peak[50], 5, 0.4);
  EXPECT_NEAR(peak[51], 0, 0.2);
  EXPECT_NEAR(peak[74], 0, 0.2);
  EXPECT_THAT(PeriodicMeans(cycle, weather, {})[0], testing::Each(testing::DoubleNear(0, 0.15)))
      << "plain weekly means have an sd of 0.45";
}

TEST(ValueTransform, ConvertsBetweenRootsWithDifferentOrigins) {
  const ValueTransform from = {TransformKind::kSqrt, -100, 4, 0.5};
  const ValueTransform to = {TransformKind::kSqrt, 20, 9, 2};
  const Gaussian converted = to.Convert(from, {1, 0.1});
  EXPECT_NEAR(from.Inverse(1), 120.25, 1e-9);
  EXPECT_NEAR(to.Describe(converted.mean, converted.sd, 1).median, 120.25, 1e-9);
  EXPECT_NEAR(to.Describe(converted.mean, converted.sd, 1).sd, from.Describe(1, 0.1, 1).sd, 1e-3);
  EXPECT_NEAR(from.Describe(1, 0.1, 1).mean, 120.25 + 0.05 * 0.05, 1e-9);
}

}  // namespace
}  // namespace stdgmrf
