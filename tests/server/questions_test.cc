// Forecasts, places, averages, samples and evaluation, through the API.

#include <random>

#include "base/status_macros.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class QuestionsTest : public ServiceTest {
 protected:
  absl::StatusOr<std::vector<v1::AverageEstimate>> Averages(const std::string& fields) {
    return AskAverages(client_, fields);
  }

  absl::StatusOr<std::vector<double>> Samples(const std::string& fields) {
    ASSIGN_OR_RETURN(const auto rows, AskSamples(client_, fields));
    std::vector<double> values(rows.size());
    std::ranges::transform(rows, values.begin(), &v1::SamplePosteriorResponse::Value::value);
    return values;
  }
};

TEST_F(QuestionsTest, AForecastStartsAfterTheReadingsAndGrowsLessCertain) {
  CreateWithWave(60, "options { samples: 600 }");
  const auto rows = Must(Query("sensors: 'a' horizon_steps: 6 limit: 10")).estimates;
  ASSERT_EQ(rows.size(), 6);
  EXPECT_EQ(rows[0].time().seconds(), 60 * kHour);
  EXPECT_NEAR(rows[0].mean(), Wave(60), 3 * rows[0].sd());
  for (int step = 1; step < 6; ++step) EXPECT_GT(rows[step].sd(), rows[step - 1].sd());
  EXPECT_NEAR(rows[5].exceedance(), std::erfc((10 - rows[5].mean()) / rows[5].sd() / M_SQRT2) / 2,
              1e-3);
  EXPECT_TRUE(IsInvalid(Query("horizon_steps: 2 last_time {}"), "takes the place of last_time"));
  EXPECT_TRUE(
      Fails(Query("horizon_steps: 2000000000"), absl::StatusCode::kOutOfRange, "one window"));
}

TEST_F(QuestionsTest, AFaultyReadingIsShownButNotUsed) {
  CreateWithWave(60);
  Write({Reading("b", 30 * kHour, -999)});
  const v1::Estimate row = Must(Query("sensors: 'b'")).estimates[30];
  EXPECT_EQ(row.observed(), -999);
  EXPECT_EQ(row.fault(), v1::FAULT_OUT_OF_RANGE);
  EXPECT_NEAR(row.mean(), Wave(30), 0.3);
}

TEST_F(QuestionsTest, PlacesAndGrids) {
  CreateWithWave(30);
  const auto rows = Must(Query("places { id: 'park' point { x: 0.3 y: 0.3 } }")).estimates;
  ASSERT_EQ(rows.size(), 30);
  EXPECT_EQ(rows[9].sensor(), "park");
  EXPECT_NEAR(rows[9].mean(), Wave(9), 0.3);
  const auto map = Must(Query("grid { columns: 3 rows: 2 }")).estimates;
  ASSERT_EQ(map.size(), 6);
  EXPECT_EQ(map[4].sensor(), "1_1");
  EXPECT_EQ(map[4].position().x(), 0.5);
  EXPECT_EQ(map[2].mean(), Must(Query("sensors: 'b'")).estimates[29].mean());

  EXPECT_TRUE(IsInvalid(Query("places { id: 'p' point { x: 1000 y: 500 } }"), "another unit"));
  EXPECT_TRUE(IsInvalid(Query("places { id: 'p' lat_lng {} }"), "needs an x and a y"));
  EXPECT_TRUE(IsInvalid(Query("grid { columns: 100000 rows: 100000 }"), "at most 100000"));
  EXPECT_TRUE(
      IsInvalid(Query("grid { columns: 2 rows: 2 north_east { x: 1 y: 1 } }"), "both corners"));
  EXPECT_TRUE(IsInvalid(Query("sensors: 'a' grid { columns: 2 rows: 2 }"), "one at a time"));
}

TEST_F(QuestionsTest, DailyAveragesFollowUtcDaysAcrossWindows) {
  Must(client_.CreateModel("m", Triangle("window_steps: 40")));
  Write(WaveRows(5, 100));
  const auto days = Must(Averages(
      "period { seconds: 86400 } per_sensor: true sensors: ['a', 'c'] limit: 10 first_time {}"));
  ASSERT_EQ(days.size(), 10);
  EXPECT_EQ(days[3].sensor(), "c");
  EXPECT_EQ(days[3].start_time().seconds(), 24 * kHour);
  EXPECT_EQ(days[9].end_time().seconds(), 105 * kHour);
  EXPECT_DOUBLE_EQ(days[0].observed_share(), 19.0 / 24);
  for (int day = 1; day < 4; ++day) {
    double truth = 0;
    for (int hour = 0; hour < 24; ++hour) truth += Wave(24 * day + hour) / 24;
    const v1::AverageEstimate& row = days[2 * size_t{1} * day];
    EXPECT_NEAR(row.mean(), truth, 0.1);
    EXPECT_NEAR(row.exceedance(), truth > 10 ? 1 : 0, 0.05) << truth;
  }
  EXPECT_EQ(Must(Averages("period { seconds: 86400 }"))[1].start_time().seconds(), 72 * kHour);
  EXPECT_TRUE(IsInvalid(Averages("period { seconds: 5400 }"), "whole number of steps"));
  EXPECT_TRUE(IsInvalid(Averages("sensors: ['a', 'a']"), "twice"));
  EXPECT_TRUE(Fails(Samples("first_time {}"), absl::StatusCode::kOutOfRange, "two windows"));
}

TEST_F(QuestionsTest, AnAverageOverManyWindowsIsTheOneThatASingleSolveGives) {
  // Sensor c is silent across several ends of windows, and b is retired on the way.
  Must(client_.CreateModel(
      "m", Triangle("window_steps: 400 retrain_interval {} options { always_iterate: true }")));
  std::vector<v1::Observation> rows = WaveRows(0, 400);
  std::erase_if(rows, [](const v1::Observation& row) {
    return row.sensor() == "c" && row.time().seconds() / kHour % 200 > 60;
  });
  Write(rows);
  Must(client_.UpdateSensors(FromText<v1::UpdateSensorsRequest>(
      "model: 'models/m' retire { id: 'b' retire_time { seconds: 360000 } }")));
  const auto ask = [&] {
    auto all = Must(Averages("first_time {} limit: 10 per_sensor: true"));
    all.push_back(Must(Averages("first_time {} limit: 10")).at(0));
    return all;
  };
  const auto whole = ask();
  Must(SetWindow(client_, 30));
  const auto joined = ask();
  ASSERT_EQ(joined.size(), 4);
  for (size_t i = 0; i < joined.size(); ++i) {
    EXPECT_NEAR(joined[i].mean(), whole.at(i).mean(), 0.1 * whole[i].sd());
    EXPECT_NEAR(joined[i].sd(), whole[i].sd(), 0.05 * whole[i].sd());
    EXPECT_NEAR(joined[i].upper(), whole[i].upper(), 0.2 * whole[i].sd());
    EXPECT_EQ(joined[i].observed_share(), whole[i].observed_share());
  }
}

TEST_F(QuestionsTest, ReadingsNearATrillionGetTheEstimatesThatTheyWouldNearZero) {
  std::vector<v1::Estimate> gaps;
  for (const double offset : {0.0, 1e12}) {
    std::vector<v1::Observation> rows = WaveRows(0, 60);
    rows.erase(rows.begin() + 90);
    for (v1::Observation& row : rows) row.set_value(offset + row.value());
    Must(client_.CreateModel("m", Triangle("options { transform: TRANSFORM_NONE }")));
    Write(rows);
    gaps.push_back(Must(Query()).estimates.at(90));
    Must(client_.DeleteModel("m"));
  }
  EXPECT_NEAR(gaps[1].mean() - 1e12, gaps[0].mean(), 0.05 * gaps[0].sd());
  EXPECT_NEAR(gaps[1].sd(), gaps[0].sd(), 0.05 * gaps[0].sd());
}

TEST_F(QuestionsTest, SamplesAgreeWithTheEstimatesAndTheAverage) {
  constexpr size_t kCount = 600;
  CreateWithWave(40, "options { samples: 600 }");
  const std::vector<double> values = Must(Samples("horizon_steps: 2 count: 600 seed: 5"));
  ASSERT_EQ(values.size(), 6 * kCount);
  const v1::Estimate last = Must(Query("horizon_steps: 2")).estimates[5];
  const v1::AverageEstimate average = Must(Averages("horizon_steps: 2"))[0];
  double of_last = 0;
  double of_average = 0;
  for (auto draw = values.begin(); draw != values.end(); draw += 6) {
    of_last += std::pow((draw[5] - last.mean()) / last.sd(), 2) / kCount;
    of_average +=
        std::pow((std::accumulate(draw, draw + 6, 0.0) / 6 - average.mean()) / average.sd(), 2) /
        kCount;
  }
  EXPECT_NEAR(of_last, 1, 0.25);
  EXPECT_NEAR(of_average, 1, 0.25);
  EXPECT_EQ(Must(Samples("horizon_steps: 2 count: 1 seed: 5"))[0], values[0]);
  EXPECT_NE(Must(Samples("horizon_steps: 2 count: 1 seed: 6"))[0], values[0]);
  EXPECT_TRUE(IsInvalid(Samples("count: 10001"), "count is 10001"));
}

TEST_F(QuestionsTest, AveragesAndSamplesLeaveASensorOutOnceItIsRetired) {
  Must(client_.CreateModel("m", Triangle()));
  std::vector<v1::Observation> rows = WaveRows(0, 48);
  for (v1::Observation& row : rows) row.set_value(row.value() + (row.sensor() == "c" ? 5 : 0));
  Write(rows);
  Must(client_.UpdateSensors(FromText<v1::UpdateSensorsRequest>(
      "model: 'models/m' retire { id: 'c' retire_time { seconds: 43200 } }")));
  const std::vector<v1::Estimate> cells = Must(Query()).estimates;
  ASSERT_EQ(cells.size(), 3 * 12 + 2 * 36);
  double mean = 0;
  for (const v1::Estimate& cell : cells) mean += cell.mean() / static_cast<double>(cells.size());
  EXPECT_NEAR(Must(Averages("")).at(0).mean(), mean, 1e-9);
  EXPECT_EQ(Must(Samples("count: 1")).size(), cells.size());
  EXPECT_EQ(Must(Averages("per_sensor: true period { seconds: 86400 }")).size(), 5);
  EXPECT_EQ(Must(Averages("sensors: 'c' period { seconds: 86400 }")).size(), 2) << "it is named";
  EXPECT_EQ(Must(Samples("sensors: 'c' count: 1")).size(), 48);
}

TEST_F(QuestionsTest, APlaceFollowsTheCovariatesOfTheUnreadSensorBesideIt) {
  Must(client_.CreateModel(
      "m",
      Triangle(
          "options { iterations: 200 } network { sensors { id: 'd' point { x: 0.6 y: 0.6 } } }")));
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<v1::Observation> rows;
  std::vector<double> truth;
  for (int hour = 0; hour < 150; ++hour) {
    for (const std::string id : {"a", "b", "c", "d"}) {
      const double traffic = uniform(random);
      rows.emplace_back(Reading(id, hour * kHour, traffic)).set_covariate("traffic");
      const double value = Wave(hour) + 2 * traffic + 0.1 * uniform(random);
      id == "d" ? truth.push_back(value) : rows.push_back(Reading(id, hour * kHour, value));
    }
  }
  Write(rows);
  const auto sensor = Must(Query("sensors: 'd'")).estimates;
  const auto there = Must(Query("places { id: 'p' point { x: 0.6 y: 0.6 } }")).estimates;
  const auto beside = Must(Query("places { id: 'p' point { x: 0.61 y: 0.6 } }")).estimates;
  const auto others = Must(Query("sensors: ['a', 'b', 'c']")).estimates;
  double squares = 0;
  double squares_of_others = 0;
  for (int hour = 0; hour < 150; ++hour) {
    double mean = 0;
    for (int i = 0; i < 3; ++i) mean += others[3 * hour + i].mean() / 3;
    squares_of_others += std::pow(mean - truth[hour], 2);
    ASSERT_DOUBLE_EQ(there[hour].mean(), sensor[hour].mean());
    squares += std::pow(beside[hour].mean() - truth[hour], 2);
  }
  EXPECT_LT(squares, 0.6 * squares_of_others) << "they know nothing of the traffic there";
}

TEST_F(QuestionsTest, ForecastsAndHistoryAreKeptSideBySide) {
  CreateWithWave(3000, "window_steps: 60");
  const auto ask_both = [&] {
    Must(Query("horizon_steps: 6"));
    Must(Query("first_time {} last_time { seconds: 3600 }"));
    return compute_->gate().statistics(Priority::kQuery).finished;
  };
  Must(Query());
  const int64_t jobs = ask_both();
  EXPECT_EQ(ask_both(), jobs);
}

TEST_F(QuestionsTest, EvaluationChangesNothing) {
  CreateWithWave(5);
  EXPECT_TRUE(Fails(client_.EvaluateModel("m"), absl::StatusCode::kFailedPrecondition, "too few"));
  Write(WaveRows(5, 200));
  const v1::Evaluation scores = Must(client_.EvaluateModel("m"));
  EXPECT_LT(scores.model().rmse(), scores.linear().rmse());
  EXPECT_FALSE(scores.linear().has_coverage());
  EXPECT_FALSE(Status().has_serving());
}

}  // namespace
}  // namespace stdgmrf
