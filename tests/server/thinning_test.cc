// What a thinned series promises, on seeded random series of every length.

#include "server/query/thinning.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace stdgmrf {
namespace {

std::vector<v1::Estimate> RandomSeries(int steps, std::mt19937& random) {
  std::normal_distribution<double> normal;
  std::vector<v1::Estimate> series(steps);
  double level = 0;
  for (int step = 0; step < steps; ++step) {
    v1::Estimate& row = series[step];
    level += normal(random);
    row.mutable_time()->set_seconds(step);
    row.set_mean(level);
    row.set_sd(std::exp(normal(random)));
    row.set_lower(level - row.sd());
    row.set_upper(level + 2 * row.sd());
    row.set_exceedance(std::erfc(-level) / 2);
    if (random() % 3 > 0) row.set_observed(level + 3 * normal(random));
  }
  return series;
}

std::vector<ThinnedRow> Thinned(const std::vector<v1::Estimate>& series, int most,
                                std::optional<double> turn = std::nullopt) {
  SeriesThinner thinner(std::ssize(series), most, turn);
  for (const v1::Estimate& row : series) thinner.Add(row);
  return std::move(thinner).Finish();
}

void ExpectBandsHold(const std::vector<v1::Estimate>& series, const std::vector<ThinnedRow>& kept) {
  const auto step_of = [&](size_t i) { return kept[i].estimate.time().seconds(); };
  for (size_t i = 0; i < kept.size(); ++i) {
    const v1::Estimate& row = kept[i].estimate;
    ASSERT_EQ(row.mean(), series[step_of(i)].mean());
    ASSERT_EQ(row.observed(), series[step_of(i)].observed());
    const auto first = series.begin() + (i > 0 ? step_of(i - 1) + 1 : 0);
    const auto end = i + 1 < kept.size() ? series.begin() + step_of(i + 1) : series.end();
    ASSERT_EQ(kept[i].steps, end - first);
    using Row = v1::Estimate;
    ASSERT_EQ(row.lower(), std::ranges::min_element(first, end, {}, &Row::lower)->lower());
    ASSERT_EQ(row.upper(), std::ranges::max_element(first, end, {}, &Row::upper)->upper());
    ASSERT_EQ(row.sd(), std::ranges::max_element(first, end, {}, &Row::sd)->sd());
    ASSERT_EQ(row.exceedance(),
              std::ranges::max_element(first, end, {}, &Row::exceedance)->exceedance());
  }
}

void ExpectPeaksKept(const std::vector<v1::Estimate>& series, const std::vector<ThinnedRow>& kept) {
  const auto has = [&](const v1::Estimate& row) {
    return std::ranges::any_of(kept, [&](const ThinnedRow& thinned_row) {
      return thinned_row.estimate.time().seconds() == row.time().seconds();
    });
  };
  const auto [low, high] = std::ranges::minmax(series, {}, &v1::Estimate::mean);
  EXPECT_TRUE(has(low) && has(high));
  std::vector<v1::Estimate> read = series;
  std::erase_if(read, [](const v1::Estimate& row) { return !row.has_observed(); });
  if (read.empty()) return;
  const auto [least, most] = std::ranges::minmax(read, {}, &v1::Estimate::observed);
  EXPECT_TRUE(has(least) && has(most));
}

TEST(Thinning, KeepsRealRowsWithThePeaksAndBandsThatHoldTheRest) {
  std::mt19937 random(1);
  for (const int steps : {1, 2, 5, 7, 11, 100, 401}) {
    for (const int most : {1, 2, 3, 4, 5, 6, 9, 10, 99, 400, 401}) {
      SCOPED_TRACE(testing::Message() << steps << " steps to " << most);
      const std::vector<v1::Estimate> series = RandomSeries(steps, random);
      const std::vector<ThinnedRow> kept = Thinned(series, most);
      ASSERT_LE(std::ssize(kept), most);
      ASSERT_GE(std::ssize(kept), steps <= most ? steps : std::max(1, most / 2));
      ExpectBandsHold(series, kept);
      if (most >= 4) ExpectPeaksKept(series, kept);
      if (most < 6) continue;
      EXPECT_EQ(kept.front().estimate.time().seconds(), 0);
      EXPECT_EQ(kept.back().estimate.time().seconds(), steps - 1);
    }
  }
}

TEST(Thinning, ADirectionsBandGoesTheShortWayPastNorth) {
  std::vector<v1::Estimate> series(3);
  for (const auto& [step, mean] : {std::pair(0, 358), {1, 2}, {2, 5}}) {
    series[step].set_mean(mean);
    series[step].set_lower(mean - 10);
    series[step].set_upper(mean + 10);
  }
  const v1::Estimate row = Thinned(series, 1, 360)[0].estimate;
  EXPECT_EQ(row.mean(), 358);
  EXPECT_EQ(row.lower(), 348);
  EXPECT_EQ(row.upper(), 375);
}

}  // namespace
}  // namespace stdgmrf
