// Files with the quirks that data portals have.

#include <zlib.h>

#include <filesystem>

#include "tests/client/input_fixture.h"
#include "tests/fuzz/parsers.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST_F(InputTest, SeveralPollutantsWithPositionsOnEachRow) {
  const std::string content =
      "location,utc,local,parameter,value,latitude,longitude,attribution\n"
      "Old "
      "Town,2024-03-01T00:00:00.000Z,2024-03-01T01:00:00+01:00,pm25,6,51.5,-3.25,\"[{\"\"name\"\":"
      "\"\"a, b\"\"}]\"\n"
      "Old Town,2024-03-01T00:00:00.000Z,2024-03-01T01:00:00+01:00,o3,69,51.5,-3.25,[]\n";
  Must(Read(content));
  EXPECT_THAT(summary_.quantities, ElementsAre("pm25", "o3"));
  EXPECT_THAT(Must(Read(content, {.where = {"Parameter=PM25"}})),
              ElementsAre("2024-03-01T00:00:00Z Old Town 6"));
  EXPECT_EQ(summary_.filtered_rows, 1);
  EXPECT_EQ(sensors_.network().sensors(0).lat_lng().longitude(), -3.25);
  EXPECT_EQ(Must(NetworkOf(content)).sensors_size(), 1);
  EXPECT_TRUE(IsInvalid(Read(content, {.where = {"kind=pm25"}}), "no column \"kind\""));
  EXPECT_TRUE(IsInvalid(NetworkOf(content + "Old Town,,,o3,1,52,-3.25,\n"),
                        "n.csv:4: sensor \"Old Town\" was at another position"));
}

TEST_F(InputTest, MonthFirstWithTwoInstrumentsAtASite) {
  const std::string content =
      "\"Date\",\"Site ID\",\"POC\",\"Daily Mean\",\"Units\",\"Site Latitude\",\"Site Longitude\"\n"
      "\"01/06/2023\",\"007\",\"1\",\"3.3\",\"ug\",\"38\",\"-78\"\n\"01/18/"
      "2023\",\"007\",\"3\",\"4\",\"ug\",\"38\",\"-78\"\n";
  EXPECT_TRUE(
      IsInvalid(Read(content), "any of \"POC\", \"Daily Mean\"; choose with --value-column"));
  EXPECT_THAT(Must(Read(content, {.node_columns = {"Site ID", "poc"}})),
              ElementsAre("2023-01-06T00:00:00Z 007-1 3.3", "2023-01-18T00:00:00Z 007-3 4"));
  EXPECT_THAT(notes_, HasSubstr("readings from \"Daily Mean\""));
}

TEST_F(InputTest, APreambleAndHourEndingStamps) {
  const std::string content =
      "Hourly data\nAll Data GMT hour ending\nSite Name,,\"Quay\",\nDate,Time,\"Nitrogen "
      "dioxide\",Status\n"
      "2024-01-01,24:00:00,15.5,V ugm-3\n2024-01-02,01:00:00,No "
      "data,\n2024-01-02,02:00:00,-999.0,V ugm-3\n";
  Must(Read(content));
  EXPECT_THAT(summary_.sensors, ElementsAre("Nitrogen dioxide"));
  EXPECT_THAT(notes_, HasSubstr("--stamps-end 1h"));
  EXPECT_THAT(Must(Read(content,
                        {.sensor_id = "quay", .missing = {"-999"}, .stamp_lag = {absl::Hours(1)}})),
              ElementsAre("2024-01-01T23:00:00Z quay 15.5"));
  EXPECT_EQ(summary_.empty_cells, 2);
}

TEST_F(InputTest, ValidityFlagsAndASpaceBeforeTheOffset) {
  const std::string content =
      "AirQualityStation,Concentration,DatetimeBegin,DatetimeEnd,Validity\n"
      "S,17.5,2017-12-21 21:00:00 +01:00,2017-12-21 22:00:00 +01:00,1\nS,0,2017-12-21 05:00:00 "
      "+01:00,,-1\n";
  EXPECT_EQ(Must(Read(content)).size(), 2);
  EXPECT_THAT(notes_, HasSubstr("\"Validity\" is not looked at"));
  EXPECT_THAT(Must(Read(content, {.where = {"Validity!=-1"}})),
              ElementsAre("2017-12-21T20:00:00Z S 17.5"));
}

TEST_F(InputTest, AnyRowMayDecideTheOrderOfDatesInAFileOrAPipe) {
  const std::string undecided = "time,a\n01/01/2024,1\n03/04/2024,2\n";
  EXPECT_TRUE(
      IsInvalid(Read(undecided), "r.csv:3: \"03/04/2024\" could have the day or the month first"));
  EXPECT_EQ(Must(Read(undecided, {.times = {DateOrder::kMonthFirst}}))[1],
            "2024-03-04T00:00:00Z a 2");
  for (const bool piped : {false, true}) {
    piped_ = piped;
    EXPECT_THAT(Must(Read(undecided + "13/04/2024,3\n")),
                ElementsAre("2024-01-01T00:00:00Z a 1", "2024-04-03T00:00:00Z a 2",
                            "2024-04-13T00:00:00Z a 3"));
    EXPECT_EQ(rows_[1].line, 3);
    EXPECT_TRUE(IsInvalid(Read(undecided + "13/04/2024,3\n04/13/2024,4\n"), ":5: cannot read"));
  }
  EXPECT_TRUE(IsInvalid(Read("time,a\n13/04/24,1\n"), "--date-order"));
  EXPECT_EQ(Must(Read("time,a\n13/04/24,1\n", {.times = {DateOrder::kDayFirst}}))[0],
            "2024-04-13T00:00:00Z a 1");
}

TEST_F(InputTest, LocalTimesAcrossTheChangesOfTheClocks) {
  InputOptions options = {.times = {.zone = Must(ParseZone("Europe/Berlin"))}};
  const std::string autumn = "time,a\n2024-10-27 02:30,1\n2024-10-27 02:30,2\n2024-10-27 03:30,3\n";
  EXPECT_TRUE(IsInvalid(Read(autumn, options), "r.csv:2: \"2024-10-27 02:30\" occurs twice"));
  EXPECT_TRUE(IsInvalid(Read("time,a\n2024-03-31 02:30,1\n", options), "does not exist"));
  options.repeated_hour = RepeatedHour::kFileOrder;
  EXPECT_THAT(Must(Read(autumn, options)),
              ElementsAre("2024-10-27T00:30:00Z a 1", "2024-10-27T01:30:00Z a 2",
                          "2024-10-27T02:30:00Z a 3"));
  EXPECT_EQ(notes_, "");
  EXPECT_THAT(Must(Read("time,a\n2024-01-02,1\n2024-07-02,2\n", options)),
              ElementsAre("2024-01-01T23:00:00Z a 1", "2024-07-01T22:00:00Z a 2"));
  Must(Read(autumn));
  EXPECT_THAT(notes_, HasSubstr("read as UTC"));
  EXPECT_TRUE(IsInvalid(ParseZone("Europe/Atlantis"), "Europe/Atlantis"));
}

TEST(WrittenTimes, ComeInManyForms) {
  for (const char* text :
       {"1 Mar 2024 14:05", "01-MAR-2024 2:05 pm", "March 1, 2024 14:05", "20240301T140500Z",
        "2024-03-01T15:05+0100", "2024.3.1 14:05:00,000 UTC"}) {
    EXPECT_EQ(FormatTimestamp(TimestampOf(Must(ParseWrittenTime(text)).time)),
              "2024-03-01T14:05:00Z")
        << text;
  }
  const absl::Time now = absl::FromUnixSeconds(1'000'000'000);
  EXPECT_EQ(Must(ParseTimeFlag("-6h", {}, now)), now - absl::Hours(6));
  EXPECT_EQ(Must(ParseTimeFlag("now+2d", {}, now)), now + absl::Hours(48));
  EXPECT_EQ(Must(ParseTimeFlag("now", {}, now)), now);
}

TEST_F(InputTest, GzipWholeJoinedAndCutShort) {
  const auto zipped = [&](const std::string& text) {
    gzFile file = gzopen((directory_ / "z").c_str(), "wb");
    gzwrite(file, text.data(), text.size());
    gzclose(file);
    return directory_.Read("z");
  };
  std::string content = "time,a\n";
  for (int row = 0; row < 20'000; ++row) content += "2024-03-01,1\n";
  const std::string bytes = zipped(content);
  EXPECT_EQ(Must(Read(bytes + zipped("2024-03-02,2\n"))).size(), 20'001);
  EXPECT_TRUE(IsInvalid(Read(bytes.substr(0, bytes.size() - 3)), "incomplete gzip"));
  std::string wrong_checksum = bytes;
  wrong_checksum[bytes.size() - 6] ^= 1;
  for (const std::string& damaged :
       {wrong_checksum, bytes.substr(0, bytes.size() / 2), bytes.substr(0, bytes.size() - 8)})
    EXPECT_TRUE(IsInvalid(Read(damaged), "incomplete gzip"));
}

TEST(Fuzzing, WhatItHasFoundStaysFixed) {
  int count = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(STDGMRF_SOURCE_DIR "/tests/fuzz/inputs")) {
    std::ifstream file(entry.path(), std::ios::binary);
    EXPECT_TRUE(ExerciseParsers(std::vector<uint8_t>(std::istreambuf_iterator<char>(file), {})))
        << entry.path();
    ++count;
  }
  EXPECT_GT(count, 0);
}

}  // namespace
}  // namespace stdgmrf
