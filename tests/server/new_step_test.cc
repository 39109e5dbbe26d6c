// What a new step takes over from the last one must be what it would have found by itself.

#include <random>

#include "server/data/model_health.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class NewStepTest : public ServiceTest {
 protected:
  NewStepTest() { Must(client_.CreateModel("m", Triangle("window_steps: 2000"))); }

  // Sensor a reads too high for a while, and later sensor b does.
  void WriteHours(int first, int count) {
    std::vector<v1::Observation> rows;
    for (int hour = first; hour < first + count; ++hour) {
      level_ = 0.9 * level_ + normal_(random_);
      for (const std::string sensor : {"a", "b", "c"}) {
        const int start = sensor == "a" ? 500 : sensor == "b" ? 900 : 1'000'000;
        const double offset = hour >= start && hour < start + 130 ? 3 : 0;
        rows.push_back(
            Reading(sensor, hour * kHour, 50 + level_ + offset + 0.2 * normal_(random_)));
      }
    }
    Write(rows);
  }

  ModelRecord& Record() { return *Must(registry_->Find("models/m"))->record; }

  std::mt19937 random_{1};
  std::normal_distribution<double> normal_;
  double level_ = 0;
};

TEST_F(NewStepTest, TheHealthCheckFindsTheSameSpansFromItsLastResultAsFromTheTraining) {
  WriteHours(0, 300);
  Must(client_.TrainModel("m"));
  ModelFaultSpans kept(1);
  for (int hour = 300; hour < 1300; hour += 10) {
    WriteHours(hour, 10);
    const ModelRevision revision = Must(Record().CurrentRevision());
    kept = Must(UpdateModelFaultSpans({Record(), revision}, kept, hour));
    ASSERT_TRUE(kept == Must(FindModelFaultSpans({Record(), revision}))) << hour;
  }
  ASSERT_EQ(kept[0].size(), 2);

  // What lies far back comes from the last result alone.
  kept[0].pop_back();
  const ModelRevision revision = Must(Record().CurrentRevision());
  EXPECT_EQ(Must(UpdateModelFaultSpans({Record(), revision}, kept, 1300))[0].size(), 1);
}

TEST_F(NewStepTest, ReadingsThatAreTakenOverAreThoseOfTheStore) {
  WriteHours(0, 40);
  v1::Observation precise = Reading("a", 22 * kHour, 50);
  precise.set_sd(0.1);
  v1::Observation limit = Reading("b", 41 * kHour, 50);
  limit.set_relation(v1::RELATION_BELOW);
  Write({precise});
  LoadedReadings earlier = Must(LoadReadings(Record(), Must(Record().CurrentRevision()), {10, 39}));
  const auto expect_the_same = [&] {
    const ModelRevision revision = Must(Record().CurrentRevision());
    const Readings found =
        Must(ReadingsLoader(Record(), revision, &earlier, 35).Load({5, 44})).counted[0];
    const Readings expected = Must(LoadReadings(Record(), revision, {5, 44})).counted[0];
    EXPECT_THAT(found.value, testing::Pointwise(testing::NanSensitiveDoubleEq(), expected.value));
    EXPECT_THAT(found.sd, testing::Pointwise(testing::NanSensitiveDoubleEq(), expected.sd));
    EXPECT_TRUE(found.relations == expected.relations);
  };
  WriteHours(35, 10);
  Write({limit});
  expect_the_same();

  earlier.counted[0].value[0] = 7;
  const ModelRevision revision = Must(Record().CurrentRevision());
  EXPECT_EQ(
      Must(ReadingsLoader(Record(), revision, &earlier, 35).Load({10, 44})).counted[0].value[0], 7);
  // With a step of several readings, nothing is taken over.
  Write({Reading("c", 43 * kHour + 60, 51)});
  expect_the_same();
}

}  // namespace
}  // namespace stdgmrf
