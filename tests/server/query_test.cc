// Querying the posterior.

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

TEST_F(ServiceTest, AnAnswerSaysWhatItReflectsAndIsSolvedOnce) {
  CreateWithWave(20);
  const Answer answer = Must(Query());
  ASSERT_EQ(answer.estimates.size(), 60);
  EXPECT_EQ(answer.parts[0].parameter_version(), 1) << "the first query trains";
  EXPECT_EQ(answer.parts[0].data_revision(), 1);
  EXPECT_TRUE(answer.parts[0].report().converged());
  EXPECT_GT(answer.parts[0].report().iterations(), 0);

  const Answer part =
      Must(Query("sensors: ['c', 'a'] first_time { seconds: 3601 } last_time { seconds: 7200 }"));
  ASSERT_EQ(part.estimates.size(), 4);
  EXPECT_EQ(part.estimates[0].SerializeAsString(), answer.estimates[5].SerializeAsString());
  EXPECT_THAT(metrics_.Scrape(), testing::HasSubstr("stdgmrf_solves_total{model=\"m\"} 1\n"));
  Must(client_.TrainModel("m"));
  EXPECT_EQ(Must(Query()).parts[0].parameter_version(), 2);
}

TEST_F(ServiceTest, LevelAndNoiseWidenTheBounds) {
  CreateWithWave(20, "options { noise: 0.3 }");
  const v1::Estimate usual = Must(Query()).estimates[7];
  EXPECT_NEAR(usual.upper() - usual.mean(), 1.644854 * usual.sd(), 1e-6);
  EXPECT_NEAR(usual.mean() - Must(Query("level: 0.99")).estimates[7].lower(), 2.575829 * usual.sd(),
              1e-6);
  EXPECT_NEAR(Must(Query("with_noise: true")).estimates[7].sd(), std::hypot(usual.sd(), 0.3), 1e-6);
}

TEST_F(ServiceTest, StreamsAHistoryFarLongerThanTheWindow) {
  // Sensor a reads 2 above the others, and is out for 8 hours in 23. Neither its own readings nor
  // its neighbours' would do as estimates.
  const auto truth = [](int row) { return Wave(row / 3) + (row % 3 == 0 ? 2 : 0); };
  const auto is_out = [](int row) { return row % 3 == 0 && row / 3 % 23 >= 15; };
  std::vector<v1::Observation> rows = WaveRows(0, 3000);
  std::vector<v1::Observation> read;
  for (int row = 0; row < 9000; ++row) {
    rows[row].set_value(rows[row].value() + truth(row) - Wave(row / 3));
    if (!is_out(row)) read.push_back(rows[row]);
  }
  Must(client_.CreateModel("m", Triangle("window_steps: 100 options { iterations: 200 }")));
  Write(read);
  EXPECT_EQ(Must(Query()).estimates.size(), 300);
  const Answer answer = Must(Query("first_time {}"));
  ASSERT_EQ(answer.estimates.size(), 9000);
  for (int row = 0; row < 9000; ++row) {
    const v1::Estimate& estimate = answer.estimates[row];
    ASSERT_EQ(estimate.time().seconds(), row / 3 * kHour);
    ASSERT_EQ(estimate.has_observed(), !is_out(row));
    ASSERT_NEAR(estimate.mean(), truth(row), 0.3) << row;
    ASSERT_LT(estimate.sd(), 0.3) << row;
  }
}

TEST_F(ServiceTest, SplitsALargeAnswerIntoMessages) {
  CreateWithWave(2000);
  const Answer answer = Must(Query());
  EXPECT_EQ(answer.estimates.size(), 6000);
  EXPECT_EQ(answer.parts.size(), 2);
}

TEST_F(ServiceTest, UncertaintyGrowsBeyondTheReadings) {
  CreateWithWave(40, "window_steps: 50");
  const auto estimates =
      Must(Query("sensors: 'a' first_time { seconds: -7200 } last_time { seconds: 162000 }"))
          .estimates;
  ASSERT_EQ(estimates.size(), 48);
  EXPECT_GT(estimates[0].sd(), estimates[2].sd());
  for (int step = 42; step < 48; ++step) EXPECT_GT(estimates[step].sd(), estimates[step - 1].sd());
  EXPECT_TRUE(
      Fails(Query("last_time { seconds: 400000 }"), absl::StatusCode::kOutOfRange, "50 steps"));
}

TEST_F(ServiceTest, AReadingDecadesAgoDoesNotStretchTheWindow) {
  CreateWithWave(10);
  Write({Reading("a", -1'500'000'000, 10)});
  EXPECT_EQ(Must(Query()).estimates.size(), 30);
}

TEST_F(ServiceTest, RefusesBadQueries) {
  CreateWithWave(5);
  EXPECT_TRUE(Fails(Query("sensors: 'z'"), absl::StatusCode::kNotFound, "\"z\""));
  EXPECT_TRUE(IsInvalid(Query("level: 90"), "level is 90"));
  EXPECT_TRUE(IsInvalid(Query("model: 'm'"), "models/{id}"));
  EXPECT_TRUE(
      IsInvalid(Query("first_time { seconds: 7200 } last_time {}"), "ends before it starts"));
  EXPECT_TRUE(IsInvalid(Query("first_time { nanos: -1 }"), "first_time"));
}

}  // namespace
}  // namespace stdgmrf
