// When models train, and which version then serves.

#include <future>
#include <random>

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

TEST_F(ServiceTest, TrainsOnceThereIsEnoughAndThenOnScheduleOnlyWithNewData) {
  CreateWithWave(5, "retrain_interval { seconds: 600 }");
  const auto versions_after = [&](int64_t seconds) {
    Pass(seconds);
    return Must(client_.ListVersions("m")).versions_size();
  };
  EXPECT_EQ(versions_after(10), 0);
  Write(WaveRows(5, 10));
  EXPECT_EQ(versions_after(1), 0) << "the upload may not be over";
  EXPECT_EQ(versions_after(1), 1);
  Write(WaveRows(15, 1));
  EXPECT_EQ(versions_after(599), 1);
  EXPECT_EQ(versions_after(1), 2);
  EXPECT_EQ(versions_after(6000), 2);
  Write(WaveRows(16, 1));
  EXPECT_EQ(versions_after(0), 3);
  Write(WaveRows(17, 17));
  EXPECT_EQ(versions_after(2), 4) << "the readings have doubled";
}

TEST_F(ServiceTest, ACandidateServesOnlyIfItIsNoWorse) {
  CreateWithWave(100, "retrain_interval { seconds: 60 } options { iterations: 100 }");
  Must(client_.TrainModel("m"));
  int64_t serving = 1;
  int rejected = 0;
  for (int round = 0; round < 12; ++round) {
    Write(WaveRows(100 + 12 * round, 12));
    Pass(60);
    const v1::ParameterVersion latest = *Must(client_.ListVersions("m")).versions().rbegin();
    ASSERT_EQ(latest.version(), round + 2);
    EXPECT_GT(latest.score().count(), 0);
    EXPECT_EQ(latest.rejected(), latest.score().crps() > latest.incumbent_score().crps());
    latest.rejected() ? ++rejected : serving = latest.version();
    EXPECT_EQ(Must(Query()).parts[0].parameter_version(), serving);
  }
  EXPECT_GT(rejected, 0);
  EXPECT_LT(rejected, 12);
}

TEST_F(ServiceTest, ARetrainingTrialReachesBackUntilItHasReadingsToJudgeBy) {
  CreateWithWave(100, "retrain_interval { seconds: 60 } allow_future: true");
  Must(client_.TrainModel("m"));
  Write({Reading("a", 130 * kHour, Wave(130))});
  Pass(60);
  const v1::ParameterVersion candidate = Must(client_.ListVersions("m")).versions().at(1);
  EXPECT_GE(candidate.score().count(), 10);
  EXPECT_GT(candidate.incumbent_score().crps(), 0);
}

TEST_F(ServiceTest, ACandidateThatCannotBeJudgedDoesNotServe) {
  CreateWithWave(100, "window_steps: 100 retrain_interval { seconds: 60 } allow_future: true");
  Must(client_.TrainModel("m"));
  Write({Reading("a", 300 * kHour, Wave(300))});
  Pass(60);
  EXPECT_TRUE(Must(client_.ListVersions("m")).versions().at(1).rejected());
  EXPECT_EQ(Status().serving().version(), 1);
}

TEST_F(ServiceTest, ARetrainingTrialCanJudgeBySumsAlone) {
  Must(client_.CreateModel(
      "m", Triangle("retrain_interval { seconds: 60 } allow_future: true network { sensors { id: "
                    "'sum' terms { node: 'a' weight: 1 } terms { node: 'b' weight: 1 } } }")));
  for (const int first : {0, 100}) {
    std::vector<v1::Observation> rows;
    for (int hour = first; hour < first + 100; ++hour)
      rows.push_back(Reading("sum", hour * kHour, 2 * Wave(hour)));
    Write(rows);
    Pass(60);
  }
  const v1::Score score = Must(client_.ListVersions("m")).versions().at(1).score();
  EXPECT_GE(score.count(), 10);
  EXPECT_LT(score.rmse(), 4.2) << "the sum's own sd";
}

TEST_F(ServiceTest, AfterAChangeOfRegimeTheErrorComesBackDown) {
  // Sensor a follows b, and later follows c instead. It is silent for a third of each day.
  Must(client_.CreateModel(
      "m",
      Triangle(
          "window_steps: 240 retrain_interval { seconds: 86400 } options { iterations: 200 }")));
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  double b = 0;
  double c = 0;
  std::vector<double> squares;
  for (int64_t day = 0; day < 40; ++day) {
    std::vector<v1::Observation> rows;
    std::vector<double> truth;
    for (int64_t hour = 24 * day; hour < 24 * day + 24; ++hour) {
      b = 0.8 * b + normal(random);
      c = 0.8 * c + normal(random);
      truth.push_back((day < 15 ? b : c) + 0.1 * normal(random));
      rows.insert(rows.end(), {Reading("b", hour * kHour, b), Reading("c", hour * kHour, c)});
      if (hour % 24 >= 8) rows.push_back(Reading("a", hour * kHour, truth.back()));
    }
    Write(rows);
    const auto estimates =
        Must(Query("sensors: 'a' first_time { seconds: " + std::to_string(day * 24 * kHour) + " }"))
            .estimates;
    squares.push_back(0);
    for (int hour = 0; hour < 8; ++hour)
      squares.back() += std::pow(estimates[hour].mean() - truth[hour], 2) / 8;
    Pass(24 * kHour);
  }
  const auto rmse = [&](int first, int days) {
    return std::sqrt(std::accumulate(&squares[first], &squares[first] + days, 0.0) / days);
  };
  const double before = rmse(7, 8);
  const double just_after = rmse(15, 4);
  const double later = rmse(32, 8);
  RecordProperty("rmse", testing::PrintToString(std::vector{before, just_after, later}));
  EXPECT_GT(just_after, 3 * before);
  EXPECT_LT(later, 2 * before);
}

TEST_F(ServiceTest, AnInvalidationDuringTheFirstTrainingIsLearnedFrom) {
  CreateWithWave(40, "retrain_interval {}");
  // The training has read the model's state by the time that it waits for a place.
  auto blockers = TakeEveryPlace(Priority::kBackground);
  auto first = std::async(std::launch::async, [&] { return client_.TrainModel("m"); });
  while (compute_->gate().statistics(Priority::kBackground).waiting == 0) std::this_thread::yield();
  const v1::AffectedReadings affected = Must(client_.InvalidateReadings(
      FromText<v1::InvalidateReadingsRequest>("model: 'models/m' selection { sensors: 'b' }")));
  EXPECT_TRUE(affected.outdates_version() && affected.training_started());
  blockers.clear();
  EXPECT_LT(Must(first.get()).data_revision(), Status().data_revision());
  Pass(0);
  EXPECT_EQ(Status().serving().data_revision(), Status().data_revision());
}

TEST_F(ServiceTest, PinsAndRollsBack) {
  CreateWithWave(20);
  EXPECT_TRUE(Fails(client_.PinVersion("m", 0), absl::StatusCode::kFailedPrecondition,
                    "no earlier version"));
  const Answer first = Must(Query());
  Write({Reading("a", 0, 11)});
  Must(client_.TrainModel("m"));
  Write({WaveRows(0, 1)[0]});
  EXPECT_EQ(Must(client_.PinVersion("m", 0)).status().serving().version(), 1);
  EXPECT_EQ(Must(Query()).estimates[7].SerializeAsString(), first.estimates[7].SerializeAsString());
  Pass(100 * kHour);
  EXPECT_EQ(Must(client_.TrainModel("m")).version(), 3);
  EXPECT_EQ(Status().serving().version(), 1);
  EXPECT_TRUE(Fails(client_.PinVersion("m", 9), absl::StatusCode::kNotFound, "no version 9"));
  EXPECT_FALSE(Must(client_.UnpinVersion("m")).status().pinned());
  Must(client_.TrainModel("m"));
  EXPECT_EQ(Status().serving().version(), 4);
}

TEST_F(ServiceTest, AFailedOrCancelledTrainingLeavesTheOldVersionServing) {
  CreateWithWave(12, "options { transform: TRANSFORM_SQRT trust_readings: true }");
  EXPECT_EQ(Must(client_.TrainModel("m")).transform(), v1::TRANSFORM_SQRT);
  Must(Query());
  auto blockers = TakeEveryPlace(Priority::kBackground);
  const auto cancel = [&](const v1::TrainModelResponse&) { return client_.CancelTraining("m"); };
  EXPECT_TRUE(Fails(client_.TrainModel("m", cancel), absl::StatusCode::kCancelled, "cancelled"));
  blockers.clear();
  Write({Reading("a", 0, -4)});
  EXPECT_TRUE(Fails(client_.TrainModel("m"), absl::StatusCode::kFailedPrecondition, "-4"));
  EXPECT_THAT(Status().training_error(), HasSubstr("-4"));
  EXPECT_EQ(Must(Query()).parts[0].parameter_version(), 1);
  EXPECT_THAT(metrics_.Scrape(), HasSubstr("stdgmrf_trainings_failed_total{model=\"m\"} 1\n"));
}

}  // namespace
}  // namespace stdgmrf
