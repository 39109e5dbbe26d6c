// Where a file's table starts, and whose readings its rows are.

#include "absl/strings/str_replace.h"
#include "tests/client/input_fixture.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST_F(InputTest, HeadersThatAreNotPlain) {
  for (const char* content :
       {("\"TOA5\",\"Site\",\"CR300\"\n\"TIMESTAMP\",\"RECORD\",\"a\"\n\"TS\",\"RN\",\"Deg "
         "C\"\n\"\",\"\",\"Avg\"\n\"2024-03-01 13:00:00\",0,5\n"),
        "# The time is UTC\nagency\tdatetime\ta\n5s\t20d\t14n\nUSGS\t2024-03-01 13:00\t5\n",
        "# Logged in the shed\n# time,a\n2024-03-01 13:00,5\n",
        "time   a\n2024-03-01T13:00Z   5.0\n", "time a\n2024-03-01 1:00 PM 5\n",
        "Date,2024-05-05\nThe time is UTC\ntime,a\n2024-03-01 13:00,5\n",
        ",a\n2024-03-01 13:00,5\n",
        "created_at,a,latitude,longitude\n2024-03-01 13:00:00 UTC,5,,\n"}) {
    EXPECT_THAT(Must(Read(content, {.value_columns = {"a"}})),
                ElementsAre("2024-03-01T13:00:00Z a 5"))
        << content;
  }
  EXPECT_TRUE(IsInvalid(Read("time a b\n2024-03-01 1 2\n2024-03-02 1\n"), "write a gap as NA"));
}

TEST_F(InputTest, AFileIsOfTheSensorInItsName) {
  const std::string content = "time,humidity,pm\n2024-03-01,50,5\n";
  InputOptions options = {.value_columns = {"pm"}};
  options.find_sensor = Network({"r"});
  EXPECT_THAT(Must(Read(content, options)), ElementsAre("2024-03-01T00:00:00Z r 5"));
  options.find_sensor = Network({"r", "pm"});
  EXPECT_THAT(Must(Read(content, options)), ElementsAre("2024-03-01T00:00:00Z pm 5"));
  EXPECT_TRUE(IsInvalid(Read(content, {.sensor_per_file = true}), "choose with --value-column"));
}

// Eight hours of two series. Column `heading` has x for the warm one, and y for the cold one.
std::string TwoSeries(const std::string& heading, const char* minutes_of_y, bool in_blocks) {
  std::string text = "time,site," + heading + ",value\n";
  std::string rest;
  for (int hour = 0; hour < 8; ++hour) {
    absl::StrAppend(&text, "2024-03-01 ", hour, ":00,s,x,", 20 + 0.1 * hour, "\n");
    absl::StrAppend(in_blocks ? &rest : &text, "2024-03-01 ", hour, minutes_of_y, ",s,y,",
                    0.1 * hour, "\n");
  }
  return text + rest;
}

TEST_F(InputTest, SeriesThatAnIgnoredColumnTellsApartAreNeverMerged) {
  for (const char* minutes : {":00", ":30"}) {
    for (const int variant : {0, 1, 2, 3}) {
      piped_ = variant / 2 == 1;
      const std::string content = TwoSeries("wo", minutes, variant % 2 == 1);
      EXPECT_TRUE(
          IsInvalid(Read(content),
                    R"(--node-column "site" --node-column "wo", choose one with --where "wo=x")"));
      Must(Read(content, {.node_columns = {"site", "wo"}}));
      EXPECT_EQ(sensors_.network().sensors_size(), 2);
      EXPECT_EQ(Must(Read(content, {.where = {"wo=x"}})).size(), 8);
      EXPECT_EQ(Must(Read(content, {.merge_rows = true})).size(), 16);
    }
  }
}

TEST_F(InputTest, ANumberMayTellSeriesApartToo) {
  const std::string content =
      absl::StrReplaceAll(TwoSeries("box", ":30", false), {{",x,", ",1,"}, {",y,", ",2,"}});
  EXPECT_TRUE(IsInvalid(Read(content), "column \"box\" tells apart"));
}

TEST_F(InputTest, AColumnHeadedLikeAnIdIsUsedUnlessTheIdsAreFixed) {
  const std::string content = TwoSeries("POC", ":00", false) + "2024-03-01 0:00,t,x,1\n";
  Must(Read(content));
  EXPECT_THAT(summary_.sensors, ElementsAre("s-x", "s-y", "t"));
  EXPECT_THAT(notes_, HasSubstr("\"POC\" tells several series apart"));
  EXPECT_TRUE(
      IsInvalid(Read(content, {.find_sensor = Network({"s", "t"})}), "--node-column \"POC\""));
  Must(
      Read("topic,t,last_changed\nin,21,2024-03-01\nout,4,2024-03-02\nin,22,2024-03-03\nout,5,2024-"
           "03-04\n",
           {.value_columns = {"t"}}));
  EXPECT_THAT(summary_.sensors, ElementsAre("in", "out"));
}

TEST_F(InputTest, FlagsClassesAndCountersAreNoSeries) {
  std::string content = "record,time,site,value,class,rounded,status,shift\n";
  for (int hour = 0; hour < 500; ++hour) {
    const double value = hour * hour % 47 + 0.1 * (hour % 7);
    // One hour is repeated, as when the clocks go back.
    absl::StrAppend(&content, hour, ",", 1'709'251'200 + 3600 * (hour == 200 ? 199 : hour), ",s,",
                    value, ",",
                    value < 15   ? "good"
                    : value < 30 ? "fair"
                                 : "poor",
                    ",", std::lround(value), ",", hour < 300 ? "V" : "P", ",",
                    hour % 24 < 12 ? "day" : "night", "\n");
  }
  EXPECT_EQ(Must(Read(content)).size(), 500);
  EXPECT_THAT(summary_.sensors, ElementsAre("s"));
}

}  // namespace
}  // namespace stdgmrf
