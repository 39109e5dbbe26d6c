// Steps, averages and rhythms that follow a calendar.

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class CalendarTest : public ServiceTest {
 protected:
  static int64_t Midnight(int month, int day, const std::string& zone = "UTC") {
    absl::TimeZone loaded;
    EXPECT_TRUE(absl::LoadTimeZone(zone, &loaded));
    return absl::ToUnixSeconds(absl::FromCivil(absl::CivilDay(2024, month, day), loaded));
  }

  absl::StatusOr<v1::Model> Create(const std::string& fields) {
    v1::Model model = Triangle();
    model.clear_step();
    model.MergeFrom(FromText<v1::Model>("allow_future: true " + fields));
    return client_.CreateModel("m", model);
  }
};

TEST_F(CalendarTest, MonthsStartOnTheFirstAndAverageIntoQuarters) {
  Must(Create("step_months: 1 time_zone: 'Asia/Tokyo'"));
  for (int month = 1; month <= 12; ++month)
    Write({Reading("a", Midnight(month + 1, 1, "Asia/Tokyo") - 1, month)});
  Must(client_.TrainModel("m"));
  const std::vector<v1::Estimate> rows = Must(Query("sensors: 'a' horizon_steps: 2")).estimates;
  EXPECT_EQ(rows.back().time().seconds(), Midnight(14, 1, "Asia/Tokyo"));
  const std::vector<v1::Estimate> year = Must(Query("sensors: 'a'")).estimates;
  ASSERT_EQ(year.size(), 12);
  for (int month = 1; month <= 12; ++month) {
    EXPECT_EQ(year[month - 1].time().seconds(), Midnight(month, 1, "Asia/Tokyo"));
    EXPECT_EQ(year[month - 1].observed(), month);
  }
  const auto quarters = Must(AskAverages(client_, "sensors: 'a' period_months: 3"));
  ASSERT_EQ(quarters.size(), 4);
  EXPECT_EQ(quarters[1].start_time().seconds(), Midnight(4, 1, "Asia/Tokyo"));
  EXPECT_NEAR(quarters[1].mean(), 5, 0.2);
  EXPECT_TRUE(IsInvalid(AskAverages(client_, "period { seconds: 86400 }"), "given in months"));
}

TEST_F(CalendarTest, AveragesFollowTheZoneThatIsAskedFor) {
  Must(Create("step { seconds: 3600 }"));
  Write(WaveRows(Midnight(3, 30, "Europe/Berlin") / kHour, 71));
  Must(client_.TrainModel("m"));
  const auto days =
      Must(AskAverages(client_, "period { seconds: 86400 } time_zone: 'Europe/Berlin'"));
  ASSERT_EQ(days.size(), 3);
  EXPECT_EQ(days[1].start_time().seconds(), Midnight(3, 31, "Europe/Berlin"));
  EXPECT_EQ(days[1].end_time().seconds() - days[1].start_time().seconds(), 23 * kHour);
  double sum = 0;
  for (int hour = 0; hour < 23; ++hour) sum += Wave(days[1].start_time().seconds() / kHour + hour);
  EXPECT_NEAR(days[1].mean(), sum / 23, 0.05);
  EXPECT_EQ(Must(AskAverages(client_, "period { seconds: 86400 }")).size(), 4);
}

TEST_F(CalendarTest, TheDailyRhythmMovesWithTheClocks) {
  Must(Create("step { seconds: 3600 } time_zone: 'Europe/Berlin' window_steps: 400"));
  // A rush at 08:00 local time, which is 07:00 UTC until the last reading, and 06:00 the next day.
  std::vector<v1::Observation> rows = WaveRows(Midnight(3, 17) / kHour, int64_t{14} * 24);
  for (v1::Observation& row : rows)
    row.set_value(row.value() / 10 + (row.time().seconds() / kHour % 24 == 7 ? 20 : 0));
  Write(rows);
  Must(client_.TrainModel("m"));
  const std::vector<v1::Estimate> ahead = Must(Query("sensors: 'a' horizon_steps: 12")).estimates;
  const auto peak =
      std::ranges::max_element(ahead.end() - 12, ahead.end(), {}, &v1::Estimate::mean);
  EXPECT_EQ(peak->time().seconds(), Midnight(3, 31) + 6 * kHour);
  EXPECT_NEAR(peak->mean(), 21, 3);
}

TEST_F(CalendarTest, BadCalendarsAreRefused) {
  EXPECT_TRUE(IsInvalid(Create("step_months: 13"), "between 1 and 12"));
  EXPECT_TRUE(IsInvalid(Create("step_months: 1 step { seconds: 60 }"), "give one"));
  EXPECT_TRUE(IsInvalid(
      Create(absl::StrCat("step_months: 1 step_origin { seconds: ", Midnight(1, 31), " }")),
      "day 31"));
  for (const char* zone : {"Europe/Atlantis", "../zoneinfo/UTC", "localtime"})
    EXPECT_TRUE(
        IsInvalid(Create(absl::StrCat("step_months: 1 time_zone: '", zone, "'")), "Europe/Paris"));
}

}  // namespace
}  // namespace stdgmrf
