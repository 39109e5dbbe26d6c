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

TEST_F(InputTest, ASpanIsDatedByItsStart) {
  for (const char* content :
       {"Date,Time,a\n2024-03-13,09:00-10:00,1\n2024-03-13,10:00-11:00,2\n",
        "Date,Time,a\n2024-03-13,9:00 AM - 9:59 AM,1\n2024-03-13,10:00 AM - 10:59 AM,2\n",
        "Date,Time,a\n2024-03-13,0900-1000,1\n2024-03-13,1000-1100,2\n",
        "Date,Hour,a\n2024-03-13,9-10,1\n2024-03-13,10-11,2\n",
        "Date,Slot,a\n2024-03-13,09:00\u201310:00,1\n2024-03-13,10:00\u201311:00,2\n",
        "time,a\n2024-03-13 09:00-10:00,1\n2024-03-13 10:00-16:00,2\n",
        "time,a\n2024-03-13 09:00 to 10:00,1\n2024-03-13 10:00 to 11:00,2\n",
        "time,a\n2024-03-13T09:00Z/2024-03-13T10:00Z,1\n2024-03-13T10:00Z/2024-03-13T11:00Z,2\n",
        "MTU,a\n13.03.2024 09:00 - 13.03.2024 10:00,1\n13.03.2024 10:00 - 13.03.2024 11:00,2\n"}) {
    for (const bool piped : {false, true}) {
      piped_ = piped;
      EXPECT_EQ(TimesOf(content), "2024-03-13T09:00 2024-03-13T10:00") << content;
      EXPECT_THAT(notes_, HasSubstr("is dated by its start")) << content;
    }
  }
  EXPECT_EQ(TimesOf("date,a\n01/03/2024 - 12/03/2024,1\n13/03/2024 - 24/03/2024,2\n"),
            "2024-03-01T00:00 2024-03-13T00:00");
  EXPECT_EQ(TimesOf("time,2001-2002\n2024-03-01,1\n"), "2024-03-01T00:00");
  for (const char* stamp : {"2024/02/31", "2024-03-01 - 14:00", "2024-03-01T14:00-15:00"})
    EXPECT_TRUE(IsInvalid(Read(absl::StrCat("time,a\n", stamp, ",1\n")), "cannot read")) << stamp;
}

TEST_F(InputTest, AnOffsetIsNotTakenForASpansEnd) {
  const auto times_of = [&](const std::vector<std::string>& stamps, const char* format = "") {
    return TimesOf("time,a\n" + absl::StrJoin(stamps, ",1\n") + ",1\n", {.time_format = format});
  };
  EXPECT_EQ(times_of({"2024-03-01 04:00-05:00", "2024-03-01 05:00-05:00"}),
            "2024-03-01T09:00 2024-03-01T10:00");
  // The clocks go forward.
  EXPECT_EQ(times_of({"2024-03-09 04:00-05:00", "2024-03-10 05:00-04:00"}),
            "2024-03-09T09:00 2024-03-10T09:00");
  EXPECT_THAT(notes_, testing::Not(HasSubstr("span")));
  // A format says which it is, whatever the rows suggest.
  EXPECT_EQ(times_of({"2024-03-01 04:00-05:00"}, "%F %H:%M"), "2024-03-01T04:00");
  EXPECT_EQ(times_of({"2024-03-01 04:00-05:00", "2024-03-01 05:00-06:00"}, "%F %H:%M%z"),
            "2024-03-01T09:00 2024-03-01T11:00");
}

TEST_F(InputTest, AStarInAFormatSkipsText) {
  for (const auto& [stamp, format] :
       {std::pair("1st March 2024 14:00", "%d* %B %Y %H:%M"),
        {"Freitag 01.03.2024 14:00 Uhr", "*%d.%m.%Y %H:%M*"},
        {"Fri Mar 01 2024 15:00:00 GMT+0100 (Central European Time)", "%a %b %d %Y %T GMT%z*"},
        {"week 9; 2024-03-01 15:00:00.0 CET", "*; %F %T.%f %Z"},
        {"Thu. 29.2.2024 24:00 -1400", "* %d.%m.%Y %H:%M %z"}}) {
    EXPECT_EQ(TimesOf(absl::StrCat("time,a\n", stamp, ",1\n"), {.time_format = format}),
              "2024-03-01T14:00")
        << stamp;
  }
  EXPECT_THAT(TimesOf("time,a\n1st,1\n", {.time_format = "%d* %B %Y"}), HasSubstr("cannot read"));
}

TEST_F(InputTest, MonthsOfAnotherLanguage) {
  const InputOptions spanish = {.month_names = {"ene", "feb", "mar", "abr", "may", "jun", "jul",
                                                "ago", "sep", "oct", "nov", "dic"}};
  for (const char* content :
       {"Fecha,a\n01-ago-2024,1\n01-dic-2024,2\n", "year,month,a\n2024,ago,1\n2024,dic,2\n",
        "year,ene,feb,mar,abr,may,jun,jul,ago,sep,oct,nov,dic\n"
        "2024,,,,,,,,1,,,,2\n"})
    EXPECT_EQ(TimesOf(content, spanish), "2024-08-01T00:00 2024-12-01T00:00") << content;
  EXPECT_THAT(Must(Read("time,node,value\n1 ene 2024,Chicago,1\n", spanish)),
              testing::ElementsAre("2024-01-01T00:00:00Z Chicago 1"));
}

TEST_F(InputTest, TimesInParts) {
  for (const char* content :
       {"year,month,day,hour,minute,a\n2024,3,1,13,30,1\n",
        "Day,Month,Year,Time,a\n1,Mar,2024,1:30 PM,1\n",
        "#YY  MM DD hh mm a\n#yr mo dy hr mn m/s\n24 03 01 13 30 1\n",
        "Year,DOY,HHMM,a\n2024,61,1330,1\n", "Year,Day,Hour,a\n2024,61,13.5,1\n",
        "year,doy,a\n2024.0,61.5625,1\n", "date,hour,min,a\n2024-03-01,13,30,1\n",
        "date,time,a\n20240301,133000,1\n", "date;time;a\n2024-03-01;13.30;1\n",
        "date,hr,a\n2024-03-01,1330,1\n", "Date,Time,AM/PM,a\n2024-03-01,1:30,PM,1\n",
        "date,hour,minute,ampm,a\n2024-03-01,1,30,pm,1\n"}) {
    for (const bool piped : {false, true}) {
      piped_ = piped;
      EXPECT_THAT(Must(Read(content)), testing::ElementsAre("2024-03-01T13:30:00Z a 1")) << content;
    }
  }
  EXPECT_EQ(TimesOf("date,time,am/pm,a\n2024-03-01,12:30,AM,1\n"), "2024-03-01T00:30");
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
