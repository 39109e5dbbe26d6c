// Packed columns mean the same as the rows that they stand for.

#include "proto/forms/columns.h"

#include <cstring>

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

TEST_F(ServiceTest, ColumnsAreWrittenAndAnsweredAsRowsAre) {
  std::vector<v1::Observation> rows = WaveRows(-20, 60);
  rows[3].set_sd(0.5);
  rows[4].set_relation(v1::RELATION_BELOW);
  rows[5].set_covariate("wind");
  rows[6].set_quantity("ozone");
  rows[7].set_sensor(std::string(100'000, 'x'));
  rows[8].mutable_time()->set_nanos(5000);
  rows[9].set_value(-999);
  rows.push_back(Reading("a", 60, -999));
  std::vector<std::string> answers;
  for (const bool packed : {false, true}) {
    Must(client_.CreateModel("m",
                             Triangle("quantities { thresholds { label: 'high' value: 10 } }")));
    v1::WriteObservationsRequest batch = Batch(rows);
    if (packed) Pack(batch);
    EXPECT_EQ(batch.observations().empty(), packed);
    std::string& text = answers.emplace_back(Must(client_.WriteObservations(batch)).DebugString());
    Must(client_.InvalidateReadings(
        FromText<v1::InvalidateReadingsRequest>("model: 'models/m' reason: 'wet' selection { "
                                                "sensors: 'c' first_time { seconds: 90000 } }")));
    for (const char* fields :
         {"quantity: 'all' limit: 10 with_thresholds: true", "places { id: 'p' point { y: 2 } }"}) {
      for (auto& part :
           Must(Query(fields + std::string(packed ? " in_columns: true" : ""))).parts) {
        EXPECT_EQ(part.estimates().empty(), packed);
        Must(Unpack(part));
        part.clear_age();
        text += part.DebugString();
      }
    }
    Must(client_.DeleteModel("m"));
  }
  EXPECT_EQ(answers[1], answers[0]);
  for (const char* field :
       {"index: 7", "reason:", "relation:", "screened_count:", "position {", "key: \"high\""})
    EXPECT_THAT(answers[1], testing::HasSubstr(field));
}

TEST_F(ServiceTest, ColumnsThatDoNotFitTogetherAreRefusedWhole) {
  Must(client_.CreateModel("m", Triangle()));
  const auto write = [&](const std::function<void(v1::ObservationColumns&)>& spoil) {
    v1::WriteObservationsRequest batch = Batch(WaveRows(0, 2));
    Pack(batch);
    spoil(*batch.mutable_columns());
    return client_.WriteObservations(batch);
  };
  EXPECT_TRUE(IsInvalid(write([](auto& packed) { packed.mutable_value()->pop_back(); }),
                        "value has 47 bytes"));
  EXPECT_TRUE(IsInvalid(write([](auto& packed) { packed.clear_time(); }), "each of the 0 times"));
  EXPECT_TRUE(
      IsInvalid(write([](auto& packed) { packed.mutable_time()->push_back(0); }), "time has 49"));
  EXPECT_TRUE(IsInvalid(
      write([](auto& packed) { packed.mutable_sensor()->mutable_values()->RemoveLast(); }),
      "index beyond"));
  EXPECT_TRUE(
      IsInvalid(write([](auto& packed) { packed.mutable_time()->resize(8'000'008); }), "split it"));
  EXPECT_EQ(Status().reading_count(), 0);
  // The earliest and the latest time that 64 bits hold are only bad rows.
  const auto extremes = [](auto& packed) {
    const std::array times = {std::numeric_limits<int64_t>::min(),
                              std::numeric_limits<int64_t>::max()};
    std::memcpy(packed.mutable_time()->data(), times.data(), sizeof(times));
  };
  EXPECT_EQ(Must(write(extremes)).rejected_count(), 2);
}

}  // namespace
}  // namespace stdgmrf
