// What a retention deletes, and what it must not.

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

TEST_F(ServiceTest, NothingIsDeletedUnlessRetentionIsSet) {
  CreateWithWave(100, "retrain_interval {}");
  Pass(1000 * kHour);
  EXPECT_EQ(Status().reading_count(), 300);
  Must(client_.UpdateModel(
      FromText<v1::UpdateModelRequest>("model { name: 'models/m' retention { seconds: 72000 } } "
                                       "update_mask { paths: 'retention' }")));
  Pass(1);
  EXPECT_EQ(Status().reading_count(), 63);
  EXPECT_EQ(Must(Query()).estimates.at(0).time().seconds(), 79 * kHour);
  EXPECT_TRUE(IsInvalid(client_.UpdateModel(FromText<v1::UpdateModelRequest>(
                            "model { name: 'models/m' } update_mask { paths: 'step' }")),
                        "cannot be changed"));
}

TEST_F(ServiceTest, AJumpOfTheClockDeletesNothingUntilReadingsHaveConfirmedIt) {
  constexpr int64_t kJump = 5000;
  now_ = 100 * kHour * kMicrosPerSecond;
  CreateWithWave(100, "retrain_interval {} retention { seconds: 360000 }");
  const auto first_hour = [&] { return Status().first_reading_time().seconds() / kHour; };
  Pass(kJump * kHour);
  Write({Reading("a", (100 + kJump) * kHour, 10)});
  Pass(1);
  EXPECT_EQ(Status().reading_count(), 301);
  const auto preview =
      FromText<v1::PreviewRetentionRequest>("model: 'models/m' retention { seconds: 360000 }");
  EXPECT_EQ(Must(client_.PreviewRetention(preview)).reading_count(), 0);

  // Until then, each new step pushes out one old step at most.
  for (int hour = 1; hour <= 12; ++hour) {
    EXPECT_LT(first_hour(), hour);
    Pass(kHour);
    Write(WaveRows(100 + kJump + hour, 1));
    Pass(0);
  }
  EXPECT_EQ(first_hour(), 100 + kJump);
}

TEST_F(ServiceTest, ReadingsThatAreFarApartExpireToo) {
  Must(client_.CreateModel("m", Triangle("retrain_interval {} retention { seconds: 8640000 }")));
  for (int64_t day = 0; day < 300; ++day) Write(WaveRows(24 * day, 1));
  Pass(0);
  EXPECT_THAT(Status().reading_count() / 3, testing::AllOf(testing::Gt(100), testing::Le(115)));
}

}  // namespace
}  // namespace stdgmrf
