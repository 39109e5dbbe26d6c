// Codes and wild values among the several readings of one step.

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class ScreeningTest : public ServiceTest {
 protected:
  static constexpr int64_t kNoon = 8 * 24 + 12;

  // Sensor a's estimate for the day of kNoon, once these readings have replaced the wave there.
  v1::Estimate DayWith(const std::vector<v1::Observation>& rows, const std::string& options = "") {
    Must(client_.CreateModel("m", Triangle("step { seconds: 86400 } options { " + options + " }")));
    Write(WaveRows(0, int64_t{20} * 24));
    Write(rows);
    Must(client_.TrainModel("m"));
    return Must(Query("sensors: 'a'")).estimates.at(kNoon / 24);
  }

  static double MeanWithoutNoon() {
    double sum = 0;
    for (const v1::Observation& row : WaveRows(kNoon - 12, 24))
      sum += row.sensor() == "a" && row.time().seconds() != kNoon * kHour ? row.value() : 0;
    return sum / 23;
  }
};

TEST_F(ScreeningTest, ACodeIsLeftOutAndReported) {
  const v1::Estimate day = DayWith({Reading("a", kNoon * kHour, -999)});
  EXPECT_NEAR(day.observed(), MeanWithoutNoon(), 1e-9);
  EXPECT_EQ(day.screened_count(), 1);
  EXPECT_EQ(day.first_screened(), -999);
}

TEST_F(ScreeningTest, SoIsAWildValue) {
  EXPECT_NEAR(DayWith({Reading("a", kNoon * kHour, 4321)}).observed(), MeanWithoutNoon(), 1e-9);
}

TEST_F(ScreeningTest, ButNotOneThatANeighbourShares) {
  EXPECT_EQ(DayWith({Reading("a", kNoon * kHour, 300), Reading("b", kNoon * kHour, 250)})
                .screened_count(),
            0);
}

TEST_F(ScreeningTest, NorAnyIfReadingsAreTrusted) {
  EXPECT_NEAR(DayWith({Reading("a", kNoon * kHour, -999)}, "trust_readings: true").observed(),
              (23 * MeanWithoutNoon() - 999) / 24, 1e-9);
}

}  // namespace
}  // namespace stdgmrf
