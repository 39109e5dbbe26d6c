// Writing observations.

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

TEST_F(ServiceTest, KeepsTheGoodRowsOfABatchAndReportsTheBad) {
  Must(client_.CreateModel("m", Triangle()));
  const auto response =
      Write({Reading("a", 0, 1), Reading("nobody", 0, 1), Reading("b", 0, NAN),
             Reading("b", 0, INFINITY), Reading("b", 0, 1, 0), Reading("b", 1'700'000'000'000, 1),
             FromText<v1::Observation>("sensor: 'b' time {}"),
             FromText<v1::Observation>("sensor: 'b' value: 1"),
             FromText<v1::Observation>("sensor: 'b' time {} value: 1 covariate: 'a b'"),
             Reading("c", 0, 0)});
  EXPECT_EQ(response.accepted_count(), 2);
  EXPECT_EQ(Status().reading_count(), 2);
  const std::vector<std::string> causes = {"nobody",          "nan",          "inf",
                                           "sd is 0",         "milliseconds", "value is missing",
                                           "time is missing", "covariate"};
  ASSERT_EQ(response.rejections_size(), causes.size());
  for (int i = 0; i < response.rejections_size(); ++i) {
    EXPECT_EQ(response.rejections(i).index(), i + 1);
    EXPECT_EQ(response.rejections(i).code(), i == 0 ? 5 : 3);
    EXPECT_THAT(response.rejections(i).message(), testing::HasSubstr(causes[i]));
  }
}

TEST_F(ServiceTest, BoundsTheCovariatesAndTheListOfRejections) {
  Must(client_.CreateModel("m", Triangle()));
  std::vector<v1::Observation> rows(1100, Reading("a", 0, 1));
  for (size_t i = 0; i < rows.size(); ++i) rows[i].set_covariate("c" + std::to_string(i));
  const auto response = Write(rows);
  EXPECT_EQ(response.rejected_count(), 1084);
  EXPECT_EQ(response.rejections_size(), 1000);
  EXPECT_EQ(response.rejections(0).code(), 8);
  EXPECT_EQ(Status().covariates_size(), 16);
  EXPECT_TRUE(Fails(Query(), absl::StatusCode::kFailedPrecondition, "no readings"));
}

TEST_F(ServiceTest, AveragesWithinAStepAndReplacesTheSameInstant) {
  Must(client_.CreateModel("m", Triangle()));
  Write({Reading("a", -1, 7), Reading("a", 0, 100), Reading("a", kHour - 1, 4),
         Reading("b", 5, 10, 1), Reading("b", 6, 20, 2), Reading("c", 5, 10, 1),
         Reading("c", 6, 20)});
  Write({Reading("a", 0, 2)});
  const auto estimates = Must(Query()).estimates;
  ASSERT_EQ(estimates.size(), 6);
  EXPECT_EQ(estimates[0].time().seconds(), -kHour);
  EXPECT_EQ(estimates[0].observed(), 7);
  EXPECT_FALSE(estimates[1].has_observed());
  EXPECT_EQ(estimates[3].observed(), 3);
  EXPECT_EQ(estimates[4].observed(), 12);
  EXPECT_EQ(estimates[5].observed(), 15);
}

TEST_F(ServiceTest, StepsCanStartAtALocalMidnight) {
  Must(client_.CreateModel("m",
                           Triangle("step { seconds: 86400 } step_origin { seconds: -28800 }")));
  Write({Reading("a", 17 * kHour, 1)});
  EXPECT_EQ(Must(Query()).estimates.at(0).time().seconds(), 16 * kHour);
}

TEST_F(ServiceTest, AQuerySeesEachBatchThatAStreamHasAcknowledged) {
  CreateWithWave(10);
  const auto stream = client_.StreamObservations();
  for (int hour = 10; hour < 14; ++hour) {
    Must(stream->Send(Batch({Reading("c", hour * kHour, hour), Reading("a", 0, hour)})));
    const int64_t revision = Must(stream->AwaitAcknowledgement()).data_revision();
    const Answer answer = Must(Query());
    EXPECT_EQ(answer.parts[0].data_revision(), revision);
    EXPECT_EQ(answer.estimates.front().observed(), hour);
    EXPECT_EQ(answer.estimates.back().observed(), hour);
  }
  Must(client_.DeleteModel("m"));
  Must(stream->Send(Batch({})));
  EXPECT_TRUE(absl::IsNotFound(stream->AwaitAcknowledgement().status()));
}

TEST_F(ServiceTest, APreciseReadingOutweighsAVagueOne) {
  CreateWithWave(30);
  Must(client_.TrainModel("m"));
  Write({Reading("a", 30 * kHour, 10, 0.1), Reading("b", 30 * kHour, 20, 5)});
  const auto estimates = Must(Query("first_time { seconds: 108000 }")).estimates;
  EXPECT_NEAR(estimates.at(0).mean(), 10, 0.2);
  EXPECT_LT(estimates.at(0).sd(), 0.1);
  EXPECT_NEAR(estimates.at(1).mean(), 10, 2);
}

TEST_F(ServiceTest, ASumOfNodesPinsDownTheOneThatIsSilent) {
  v1::Model model = Triangle("options { noise: 0.001 }");
  auto& sensors = *model.mutable_network()->mutable_sensors();
  *sensors.Add() =
      FromText<v1::Sensor>("id: 'sum' terms { node: 'a' weight: 1 } terms { node: 'b' weight: 2 }");
  sensors.SwapElements(0, 3);
  Must(client_.CreateModel("m", model));
  for (int hour = 0; hour < 20; ++hour) {
    Write({Reading("a", hour * kHour, Wave(hour)),
           Reading("sum", hour * kHour, Wave(hour) + 2 * Wave(hour + 3))});
  }
  const auto estimates = Must(Query("sensors: 'b'")).estimates;
  ASSERT_EQ(estimates.size(), 20);
  for (int hour = 0; hour < 20; ++hour) EXPECT_NEAR(estimates[hour].mean(), Wave(hour + 3), 0.01);
  EXPECT_TRUE(IsInvalid(Query("sensors: 'sum'"), "sum of nodes"));
}

}  // namespace
}  // namespace stdgmrf
