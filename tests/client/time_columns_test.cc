// The ways in which files say when a row was read.

#include "tests/client/input_fixture.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

TEST_F(InputTest, APeriodIsItsFirstDay) {
  for (const char* stamp :
       {"2024-04", "2024/4", "Apr 2024", "04/2024", "2024 April", "202404", "2024M04", "2024-Q2",
        "Q2 2024", "2024-W14", "2024-W14-1", "2024-092", "2024092"}) {
    EXPECT_EQ(TimesOf(absl::StrCat("time,a\n", stamp, ",1\n")), "2024-04-01T00:00") << stamp;
  }
  EXPECT_EQ(TimesOf("Year,a\n1990,1\n1991,2\n"), "1990-01-01T00:00 1991-01-01T00:00");
  EXPECT_EQ(TimesOf("year,month,week,a\n2024,2,6,1\n"), "2024-02-05T00:00");
  EXPECT_EQ(TimesOf("month,a\n2024-02,1\n"), "2024-02-01T00:00");
  for (const char* stamp : {"2024-13", "2024-Q5", "2023-366", "2024-W53", "2024.5", "0930"})
    EXPECT_TRUE(IsInvalid(Read(absl::StrCat("time,a\n", stamp, ",1\n")), "cannot read the time"))
        << stamp;
}

TEST_F(InputTest, TimesInParts) {
  for (const char* content :
       {"year,month,day,hour,minute,a\n2024,3,1,13,30,1\n",
        "Day,Month,Year,Time,a\n1,Mar,2024,1:30 PM,1\n",
        "#YY  MM DD hh mm a\n#yr mo dy hr mn m/s\n24 03 01 13 30 1\n",
        "Year,DOY,HHMM,a\n2024,61,1330,1\n", "Year,Day,Hour,a\n2024,61,13.5,1\n",
        "year,doy,a\n2024.0,61.5625,1\n", "date,hour,min,a\n2024-03-01,13,30,1\n",
        "date,time,a\n20240301,133000,1\n", "date;time;a\n2024-03-01;13.30;1\n",
        "date,hr,a\n2024-03-01,1330,1\n"}) {
    for (const bool piped : {false, true}) {
      piped_ = piped;
      EXPECT_THAT(Must(Read(content)), testing::ElementsAre("2024-03-01T13:30:00Z a 1")) << content;
    }
  }
  EXPECT_EQ(TimesOf("an,mois,a\n2024,3,1\n", {.time_parts = {"year=an", "month=mois"}}),
            "2024-03-01T00:00");
  EXPECT_TRUE(
      IsInvalid(Read("year,month,day,a\n2023,2,29,1\n"), ":2: cannot read the time \"2023 2 29\""));
  EXPECT_TRUE(IsInvalid(Read("date,hour,a\n2024-03-01,,1\n"), "cannot read the time"));
}

TEST_F(InputTest, AnHourColumnCountsOnlyWhereTheDateLacksTheTime) {
  const std::string both = "2024-03-01T00:00 2024-03-01T01:00";
  EXPECT_EQ(TimesOf("date,hour,station,value\n2024-03-01,0,A,1\n2024-03-01,1,A,2\n"), both);
  EXPECT_EQ(TimesOf("date,hour,a\n2024-03-01 00:00:00,0,1\n2024-03-01 00:00:00,1,2\n"), both);
  EXPECT_EQ(TimesOf("time,hour,a\n2024-03-01T00:00Z,8,1\n2024-03-01T01:00Z,9,2\n"), both);
  EXPECT_THAT(notes_, HasSubstr("\"hour\" is not taken for a sensor"));
  EXPECT_EQ(TimesOf("time,a\n2024-03-01T00,1\n2024-03-01 1 AM,2\n"), both);
  EXPECT_EQ(TimesOf("date,min,max\n2024-03-01,1,2\n"), "2024-03-01T00:00 2024-03-01T00:00");
}

TEST_F(InputTest, LaterRowsShowWhatTheClocksNumbersMean) {
  EXPECT_EQ(TimesOf("date,hour,a\n2024-03-01,15,1\n2024-03-01,100,2\n"),
            "2024-03-01T00:15 2024-03-01T01:00");
  EXPECT_THAT(notes_, HasSubstr("1330 is read as 13:30"));
  EXPECT_EQ(TimesOf("date,hour,a\n2024-03-01,1.17,1\n2024-03-01,1.83,2\n"),
            "2024-03-01T01:10 2024-03-01T01:50");
  EXPECT_EQ(TimesOf("date,hour,a\n2024-03-01,1,1\n2024-03-01,24,2\n"),
            "2024-03-01T01:00 2024-03-02T00:00");
  EXPECT_THAT(notes_, HasSubstr("--stamps-end 1h"));
  piped_ = true;
  EXPECT_TRUE(
      IsInvalid(Read("date,time,a\n2024-03-01,0.25,1\n2024-03-01,0.75,2\n"), "fractions of a day"));
}

TEST_F(InputTest, StampsOfDigitsAlone) {
  for (const char* stamp : {"2024030114", "202403011400", "20240301140000", "202406114",
                            "20240611400", "2024030114:00", "1709301600"})
    EXPECT_EQ(TimesOf(absl::StrCat("time,a\n", stamp, ",1\n")), "2024-03-01T14:00") << stamp;
  EXPECT_EQ(TimesOf("time,a\n201111,1\n201112,1\n"), "2011-11-01T00:00 2011-12-01T00:00");
  EXPECT_EQ(TimesOf("time,a\n201112,1\n201113,1\n"), "2020-11-12T00:00 2020-11-13T00:00");
  EXPECT_THAT(notes_, HasSubstr("YYMMDD"));
  EXPECT_EQ(TimesOf("time,a\n1995030114,1\n1995030115,1\n"), "1995-03-01T14:00 1995-03-01T15:00");
  EXPECT_EQ(TimesOf("time,a\n1995030114,1\n1995033714,1\n"), "2033-03-21T15:01 2033-03-21T16:01");
  const std::string day_first = "time,a\n010324,1\n020324,1\n";
  EXPECT_TRUE(IsInvalid(Read(day_first), "--date-order"));
  EXPECT_EQ(TimesOf(day_first, {.times = {DateOrder::kDayFirst}}),
            "2024-03-01T00:00 2024-03-02T00:00");
}

TEST_F(InputTest, AZoneInTheHeadingOrInAColumn) {
  for (const char* heading : {"\"Date Time, GMT-04:00\"", "Time (UTC-4)",
                              "timestamp [America/New_York]", "Date-Time (EDT)", "time -0400"})
    EXPECT_EQ(TimesOf(absl::StrCat(heading, ",a\n2024-06-21 13:00,1\n")), "2024-06-21T17:00")
        << heading;
  const InputOptions tokyo = {.times = {.zone = Must(ParseZone("Asia/Tokyo"))}};
  EXPECT_EQ(TimesOf("time_utc,a\n2024-06-21 13:00,1\n", tokyo), "2024-06-21T13:00");
  const std::string vague = "Time (IST),a\n2024-06-21 13:00,1\n";
  EXPECT_TRUE(IsInvalid(Read(vague), "\"IST\" does not name one time zone; give --timezone"));
  EXPECT_EQ(TimesOf(vague, tokyo), "2024-06-21T04:00");
  EXPECT_EQ(TimesOf("site_no\tdatetime\ttz_cd\tflow\n1\t2024-11-03 01:30\tCDT\t1\n1\t2024-11-03 "
                    "01:30\tCST\t2\n"),
            "2024-11-03T06:30 2024-11-03T07:30");
}

TEST_F(InputTest, UniversalTimeIsTakenBeforeLocalTime) {
  const std::string row = "\nA,8/13/2024,23:00,8/14/2024,4:00,3\n";
  const std::string bracketed = "Site,Date (LST),Time (LST),Date (UTC),Time (UTC),Value" + row;
  EXPECT_EQ(TimesOf(bracketed), "2024-08-14T04:00");
  EXPECT_EQ(TimesOf("Site,Date Local,Time Local,Date GMT,Time GMT,Value" + row),
            "2024-08-14T04:00");
  EXPECT_EQ(TimesOf(bracketed, {.time_column = "Time (UTC)", .date_column = "Date (UTC)"}),
            "2024-08-14T04:00");
  EXPECT_EQ(TimesOf(bracketed, {.time_column = "Time (LST)"}), "2024-08-13T23:00");
  EXPECT_EQ(TimesOf("local_time,utc_time,a\n2024-08-13 23:00,2024-08-14 04:00,1\n"),
            "2024-08-14T04:00");
}

TEST_F(InputTest, StampsAtTheEndOfCalendarPeriods) {
  EXPECT_EQ(TimesOf("time,a\n2024-03-01,1\n2024-03-31,2\n", {.stamp_lag = {.months = 1}}),
            "2024-02-01T00:00 2024-03-01T00:00");
  EXPECT_EQ(
      TimesOf("time,a\n2024-04-01 00:00,1\n", {.times = {.zone = Must(ParseZone("Europe/London"))},
                                               .stamp_lag = {absl::Hours(24)}}),
      "2024-03-31T00:00");
}

}  // namespace
}  // namespace stdgmrf
