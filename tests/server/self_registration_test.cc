// Sensors that join a large network one at a time.

#include <set>

#include "absl/strings/str_cat.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class SelfRegistrationTest : public ServiceTest {
 protected:
  SelfRegistrationTest() : ServiceTest(JobLimits{.memory_bytes = int64_t{1} << 40}) {}

  void CreateGrid(int sensors, const std::string& fields) {
    auto model = FromText<v1::Model>(
        "step { seconds: 3600 } retrain_interval {} options { iterations: 1 } " + fields);
    for (int i = 0; i < sensors; ++i) {
      *model.mutable_network()->add_sensors() = FromText<v1::Sensor>(
          absl::StrCat("id: 's", i, "' point { x: ", i % 20, " y: ", i / 20, " }"));
    }
    Must(client_.CreateModel("m", model));
  }
};

TEST_F(SelfRegistrationTest, TheNetworkIsBuiltRarelyAndEveryReadingKeepsItsSensor) {
  CreateGrid(160, "self_registration_limit: 50 window_steps: 24");
  const std::shared_ptr<ModelRecord> record = Must(registry_->Find("models/m"))->record;
  std::set<std::shared_ptr<const ModelSpec>> built;
  for (int i = 0; i < 52; ++i) {
    const std::string id = absl::StrCat("new", i);
    EXPECT_EQ(Write({Reading(id, 0, i)}).registered_sensors_size(), i < 50 ? 1 : 0);
    v1::Observation wind = Reading(id, 0, 1);
    wind.set_covariate("wind");
    EXPECT_EQ(Write({Reading(id, kHour, i), wind}).accepted_count(), i < 50 ? 2 : 0);
    built.insert(record->state().spec);
  }
  EXPECT_EQ(built.size(), 3);

  Must(client_.UpdateSensors(
      FromText<v1::UpdateSensorsRequest>("model: 'models/m' add { id: 'last' point { x: 0.5 } }")));
  EXPECT_EQ(Status().node_count(), 211);
  EXPECT_EQ(Status().unknown_sensor_count(), 2);
  int read = 0;
  for (const v1::Estimate& row : Must(Query()).estimates) {
    if (!row.has_observed()) continue;
    ++read;
    EXPECT_EQ(row.sensor(), absl::StrCat("new", row.observed()));
  }
  EXPECT_EQ(read, 100);
}

TEST_F(SelfRegistrationTest, NoNewcomerTakesTheModelPastALimit) {
  // One more sensor fits the most cells that a window may have.
  CreateGrid(159, "self_registration_limit: 9 window_steps: 150000");
  EXPECT_EQ(Write({Reading("first", 0, 1)}).accepted_count(), 1);
  EXPECT_THAT(Write({Reading("second", 0, 1)}).rejections(0).message(),
              testing::HasSubstr("cannot register itself"));
  EXPECT_EQ(Status().node_count(), 160);
}

}  // namespace
}  // namespace stdgmrf
