// Cycles of any period, and the clock that places holidays in the week.

#include "core/data/cycles.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <random>

#include "core/data/local_clock.h"

namespace stdgmrf {
namespace {

constexpr int kCycleNodes = 3;
constexpr int64_t kFirstCycleStep = 480'000;

double Tide(int64_t step, int node) {
  const double turns = 2 * std::numbers::pi * static_cast<double>(step);
  return 3 * std::cos(turns / 12.4206 + node) + (1 + node) * 0.5 * std::sin(turns / 25.8193);
}

// A fifth of the readings are missing, and the weather lasts.
std::vector<double> TidesInWeather(double size, uint32_t seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  std::vector<double> values;
  double weather = 0;
  for (int step = 0; step < 3000; ++step) {
    weather = 0.95 * weather + 0.3 * normal(random);
    for (int node = 0; node < kCycleNodes; ++node) {
      values.push_back(random() % 5 == 0 ? NAN
                                         : size * Tide(kFirstCycleStep + step, node) + weather);
    }
  }
  return values;
}

TEST(Cycles, AreFoundAndKeepTheirPhaseBeyondTheRecord) {
  const Cycles cycles = FindCycles(TidesInWeather(1, 1), kCycleNodes, kFirstCycleStep);
  ASSERT_EQ(cycles.frequencies.size(), 2);
  EXPECT_NEAR(1 / cycles.frequencies[0], 12.4206, 0.002);
  for (int64_t step = kFirstCycleStep + 3500; step < kFirstCycleStep + 3530; ++step) {
    for (int node = 0; node < kCycleNodes; ++node)
      EXPECT_NEAR(cycles.At(cycles.Waves(step), node), Tide(step, node), 0.3);
  }
}

TEST(Cycles, AreNotFoundInWeather) {
  for (uint32_t seed = 0; seed < 10; ++seed)
    EXPECT_THAT(FindCycles(TidesInWeather(0, seed), kCycleNodes, 0).frequencies,
                testing::IsEmpty());
}

TEST(LocalClock, MovesAHolidayToTheNearestSundayFromLocalMidnight) {
  const absl::TimeZone zone = absl::FixedTimeZone(2 * 3600);
  const absl::Time monday = absl::FromCivil(absl::CivilDay(2024, 4, 29), zone);
  const LocalClock clock = {
      zone, monday, 3600, {{absl::CivilDay(2024, 5, 1), absl::CivilDay(2024, 5, 9)}}};
  EXPECT_EQ(clock.LocalSteps(47), 47);
  EXPECT_EQ(clock.LocalSteps(48), -24);
  EXPECT_EQ(clock.LocalSteps(71), -1);
  EXPECT_EQ(clock.LocalSteps(72), 72);
  EXPECT_EQ(clock.LocalSteps(10 * 24 + 8), 13 * 24 + 8);
  EXPECT_TRUE(clock.IsWeekend(clock.LocalSteps(48)));
  EXPECT_FALSE(clock.IsWeekend(clock.LocalSteps(47)));
}

}  // namespace
}  // namespace stdgmrf
