// Lists of holidays, as people and calendar programs write them.

#include "client/input/time/holidays.h"

#include "absl/strings/str_cat.h"
#include "tests/support/matchers.h"
#include "tests/support/temp_directory.h"

namespace stdgmrf {
namespace {

class HolidaysTest : public testing::Test {
 protected:
  // Those of 2024 and 2025, or the error.
  std::string Read(const std::string& text) const {
    const auto days = ReadHolidays(files_.Write("days", text), {});
    std::string list(days.status().message());
    for (const absl::CivilDay day : days.value_or(std::set<absl::CivilDay>())) {
      if (day.year() == 2024 || day.year() == 2025)
        absl::StrAppend(&list, absl::FormatCivilTime(day), " ");
    }
    return list;
  }

  std::string ReadEvent(const std::string& lines) const {
    return Read("BEGIN:VCALENDAR\r\nVERSION:2.0\r\nBEGIN:VEVENT\r\nSUMMARY:Feast\r\nLOCATION:\r\n" +
                lines + "\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n");
  }

  TempDirectory files_;
};

TEST_F(HolidaysTest, AListMayHaveAHeadingCommentsAndNames) {
  for (const char* text : {"2024-05-09\n2024-05-01\n2024-05-09",
                           "\uFEFFdate,name\r\n2024-05-01,May Day\r\n\r\n2024-05-09,\r\n",
                           "# 2024\n2024-05-01 May Day\n \"2024-05-09\";Ascension\n",
                           "2024-05-01 00:00:00\n20240509\n",
                           "Feasts,\n,\nname,day\nMay Day,2024-05-01\n,\nAscension,2024-05-09\n"})
    EXPECT_EQ(Read(text), "2024-05-01 2024-05-09 ") << text;
  EXPECT_EQ(Read(""), "");
}

TEST_F(HolidaysTest, WhatIsNoDayIsRefusedWithItsLine) {
  for (const char* line :
       {"2024-02-30", "2024-05", "2024", "2024-Q2", "2024-05-01T08:00Z,1", "2024-05-01 08:00",
        "01/05/2024", "Easter", "2024-12-24,2024-12-26", "2024-12-24 to 2024-12-26"}) {
    EXPECT_THAT(Read(absl::StrCat("2024-01-01\n", line)),
                testing::ContainsRegex("2.*write each holiday as 2024-05-01"))
        << line;
  }
  EXPECT_THAT(Read(std::string(5 << 20, '\n')), testing::HasSubstr("over 4 MiB"));
}

TEST_F(HolidaysTest, ACalendarsEventsCoverTheirDays) {
  EXPECT_EQ(ReadEvent("DTSTART;VALUE=DATE:20240501"), "2024-05-01 ");
  EXPECT_EQ(ReadEvent("DTSTART;VALUE=DATE:20241225\r\nDTEND;VALUE=DATE:2024\r\n 1227"),
            "2024-12-25 2024-12-26 ");
  EXPECT_EQ(ReadEvent("DTSTART;VALUE=DATE:19701126\r\nRRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH"),
            "2024-11-28 2025-11-27 ");
  EXPECT_EQ(
      ReadEvent("DTSTART;VALUE=DATE:19000501\r\nRRULE:FREQ=YEARLY\r\nEXDATE;VALUE=DATE:20240501"),
      "2025-05-01 ");
  EXPECT_EQ(
      ReadEvent("DTSTART;TZID=Asia/Tokyo:20240503T000000\r\nDTEND;TZID=Asia/Tokyo:20240503T235900"),
      "2024-05-03 ");
  EXPECT_EQ(ReadEvent("DTSTART;VALUE=DATE:20240501\r\nSTATUS:CANCELLED"), "");
}

TEST_F(HolidaysTest, ACalendarThatWouldBeMisreadIsRefused) {
  for (const char* lines :
       {"DTSTART:20240501T090000Z\r\nDTEND:20240501T100000Z", "DTSTART;VALUE=DATE:May",
        "DTSTART;VALUE=DATE:20240231", "DTSTART;VALUE=DATE:20241301",
        "DTSTART;VALUE=DATE:20240501\r\nRRULE:FREQ=OFTEN",
        "DTSTART;VALUE=DATE:20240501\r\nRRULE:FREQ=SECONDLY",
        "DTSTART;VALUE=DATE:20240501\r\nDURATION:P900D\r\nRRULE:FREQ=DAILY"})
    EXPECT_THAT(ReadEvent(lines), testing::HasSubstr("the event \"Feast\"")) << lines;
  EXPECT_THAT(Read("BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART;VALUE=DATE:20240501\n"),
              testing::HasSubstr("do not pair up"));
}

}  // namespace
}  // namespace stdgmrf
