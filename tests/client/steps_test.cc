// Steps that are inferred, and stamps that miss them.

#include <random>

#include "base/stamp_jitter.h"
#include "tests/client/input_fixture.h"

namespace stdgmrf {
namespace {

std::string Described(const InferredSteps& steps, const std::string& time) {
  const TimeGrid grid(steps.step, steps.zone, steps.origin);
  const int64_t start =
      grid.StartOf(grid.StepOf(absl::ToUnixMicros(Must(ParseWrittenTime(time)).time)));
  return absl::StrCat(FormatStepLength(steps.step), " from ",
                      FormatTimestamp(absl::FromUnixMicros(start)));
}

TEST_F(InputTest, InfersMonthsQuartersAndYears) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"2023-07-01", "2023-08-01", "2023-09-01"}, "1mo from 2024-02-01T00:00:00Z"},
      {{"2024-01-31", "2024-02-29", "2024-04-30"}, "1mo from 2024-02-01T00:00:00Z"},
      {{"2024-01-16", "2024-02-15", "2024-03-16", "2024-04-16", "2024-05-14"},
       "1mo from 2024-02-01T00:00:00Z"},
      {{"2023-03-31", "2023-06-30", "2023-09-30"}, "3mo from 2024-01-01T00:00:00Z"},
      {{"2023-03", "2023-06", "2023-12"}, "3mo from 2023-12-01T00:00:00Z"},
      {{"2001", "2002", "2004"}, "1y from 2024-01-01T00:00:00Z"},
      {{"2001-10-01", "2002-10-01"}, "1y from 2023-10-01T00:00:00Z"},
      {{"2024-01-01T00:00+08:00", "2024-02-01T00:00+08:00"}, "1mo from 2024-01-31T16:00:00Z"},
      {{"2024-01-01", "2024-01-29", "2024-02-26"}, "28d from 2024-01-29T00:00:00Z"}};
  for (const auto& [times, expected] : cases)
    EXPECT_EQ(Described(StepsOf(times), "2024-02-10"), expected);
}

TEST_F(InputTest, InfersLocalDaysAndWeeksAcrossAChangeOfTheClocks) {
  const absl::TimeZone paris = Must(ParseZone("Europe/Paris"));
  EXPECT_EQ(Described(StepsOf({"2024-03-30", "2024-03-31", "2024-04-01"}, paris), "2024-07-01"),
            "1d from 2024-06-30T22:00:00Z");
  EXPECT_EQ(Described(StepsOf({"2024-03-24", "2024-03-31", "2024-04-07"}, paris), "2024-07-01"),
            "7d from 2024-06-29T22:00:00Z");
  EXPECT_EQ(Described(StepsOf({"2024-03-30 18:00", "2024-03-31 00:00", "2024-03-31 06:00",
                               "2024-03-31 12:00", "2024-03-31 18:00", "2024-04-01 00:00",
                               "2024-04-01 06:00"},
                              paris),
                      "2024-07-01"),
            "6h from 2024-06-30T22:00:00Z");
  Must(Read("time,a\n2024-03-10T00:00-05:00,1\n2024-03-11T00:00-04:00,1\n"));
  EXPECT_EQ(ZoneWithOffsets(summary_.offsets), Must(ParseZone("America/New_York")));
}

TEST_F(InputTest, InfersAnUnusualStepThroughJitter) {
  EXPECT_EQ(StepsOf({"2024-03-01 00:00:01", "2024-03-01 00:05:59", "2024-03-01 00:12:02",
                     "2024-03-01 00:18:00", "2024-03-01 00:24:01"})
                .step.duration,
            absl::Minutes(6));
}

TEST(CalendarSteps, TileTimeInEveryKindOfZone) {
  std::mt19937 random(1);
  for (const char* name :
       {"Europe/London", "America/Santiago", "Australia/Lord_Howe", "Pacific/Apia", "+05:45"}) {
    const absl::TimeZone zone = Must(ParseZone(name));
    for (const char* length : {"1d", "1w", "1mo", "1q", "1y"}) {
      const TimeGrid grid(Must(ParseStepLength(length)), zone);
      for (int trial = 0; trial < 200; ++trial) {
        const int64_t time = std::uniform_int_distribution<int64_t>(-1e15, 3e15)(random);
        const int64_t step = grid.StepOf(time);
        ASSERT_TRUE(grid.StartOf(step) <= time && time < grid.StartOf(step + 1))
            << name << length << time;
        const absl::Time start = absl::FromUnixMicros(grid.StartOf(step));
        ASSERT_NE(absl::ToCivilDay(start, zone), absl::ToCivilDay(start - absl::Seconds(1), zone));
      }
    }
  }
}

// The hours that these stamps, in seconds, count for.
std::vector<int64_t> HoursMeant(const std::vector<int>& seconds) {
  StampJitter jitter(TimeGrid({absl::Hours(1)}, std::nullopt), seconds.size());
  for (const int second : seconds) jitter.See("a", absl::FromUnixSeconds(second));
  std::vector<int64_t> hours(seconds.size());
  std::ranges::transform(seconds, hours.begin(), [&](int second) {
    return absl::ToUnixSeconds(jitter.Meant("a", absl::FromUnixSeconds(second))) / 3600;
  });
  return hours;
}

TEST(Jitter, OnlyStampsAroundAGridAreMoved) {
  using testing::ElementsAre;
  EXPECT_THAT(HoursMeant({1, 3599, 7200, 10'700, 14'430}), ElementsAre(0, 1, 2, 3, 4));
  EXPECT_THAT(HoursMeant({2401, 3000, 3598, 4201, 4799}), ElementsAre(0, 0, 1, 1, 1))
      << "every ten minutes";
  EXPECT_THAT(HoursMeant({3599, 7199, 10'799}), ElementsAre(0, 1, 2)) << "always the last second";
  EXPECT_THAT(HoursMeant({700, 3590, 5000, 9100, 12'345}), ElementsAre(0, 0, 1, 2, 3)) << "no grid";
  EXPECT_THAT(HoursMeant({3480, 3540, 3600, 3660}), ElementsAre(0, 0, 1, 1)) << "every minute";
}

}  // namespace
}  // namespace stdgmrf
