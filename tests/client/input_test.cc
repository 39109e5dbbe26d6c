#include "tests/client/input_fixture.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;

TEST_F(InputTest, AnAccentIsTheSameHoweverItIsWritten) {
  EXPECT_THAT(Must(Read("time,node,value\n2024-03-01,E\u0301vry,1\n2024-03-02,E\u0301vry,2")),
              testing::Each(testing::HasSubstr("\u00c9vry")));
}

TEST_F(InputTest, RemarksBesideWideReadingsAreNoSensor) {
  EXPECT_THAT(Must(Read("time,a,Remarks\n2024-03-01,1,checked\n")),
              ElementsAre("2024-03-01T00:00:00Z a 1"));
  EXPECT_THAT(notes_, testing::HasSubstr("Remarks"));
}

TEST_F(InputTest, AMisspeltCompositeGetsANote) {
  InputOptions options;
  options.on_note = [&](const std::string& note) { notes_ += note; };
  Must(ReadNetwork(
      {.composites = directory_.Write("c.csv", "sensor,node,weight\nsum,a,1\nsum,b,1\nSum,c,1\n")},
      options));
  EXPECT_THAT(notes_, testing::EndsWith(
                          "\"Sum\" has only one term; is its id spelled as on its other rows?"));
}

TEST_F(InputTest, OrdinaryVariationsGiveTheSameReadings) {
  const std::string clean = "time,001,b\n2024-03-01T13:00:00Z,1.5,\n2024-03-02T00:00:00Z,,-2\n";
  std::string utf16 = "\xff\xfe";
  for (const char c : clean) utf16 += {c, '\0'};
  for (const std::string& content : std::vector<std::string>{
           clean, utf16, utf16.substr(2), "\xef\xbb\xbf" + clean,
           "Hourly export, March\n\n" + clean + "# end\n,,\n",
           "time,001,b\r\n2024-03-01T14:00+01:00,1.5,NA\r\n2024-03-01 24:00,null,-2e0",
           "Timestamp;001;b\r2024/03/01 1:00 PM;1,5;NaN\r2024-03-02;;-2\r",
           "\"time\"\t \"001\" \tb\n1709298000\t +1.5 \t\n1709337600000\t\t-2\n",
           "Date,Time,001,b,\n2024-03-01,13:00,1.5,,\n2024-03-02,00:00,,-2,\n",
           ("Value,note,Sensor ID,Time (UTC)\n"
            "1.5,\"x,\n\"\"y\"\"\",001,2024-03-01T13:00:00.000Z\n-2,,b,2024-03-02\n")}) {
    EXPECT_THAT(Must(Read(content)),
                ElementsAre("2024-03-01T13:00:00Z 001 1.5", "2024-03-02T00:00:00Z b -2"))
        << content;
  }
}

TEST_F(InputTest, FaultsNameTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "is empty"},
      {"when,a\n", "needs a header"},
      {"time,a,a\n", "r.csv:1: sensor \"a\" has two columns"},
      {"time,node,pm25,o3\n", "--value-column"},
      {"time,node,value,Value\n", "several columns"},
      {"time,a\n03/04/2024,1\n", "--date-order"},
      {"time,a\n2023-02-29,1\n", "real date"},
      {"time,a\n2024033214,1\n", "cannot read the time"},
      {"time,a\n2024-03-01 14:00 CET,1\n", "cannot read the time"},
      {"time,a\n\n2024-03-01,12 kg\n", "r.csv:3: \"12 kg\" in column \"a\" is not a number"},
      {"time,a\n2024-03-01,\"1,234\"\n", "thousands"},
      {"time;a;b\n2024-03-01;1,5;1.234\n", "thousands"},
      {"time,a\n2024-03-01,1,5\n", "3 cells"},
      {"time,a,b\n2024-03-01,1", "cut short"},
      {"time,a\n2024-03-01,\"1\n2024-03-02,2\n", "r.csv:2: a quote"},
      {"time,Z\xc3\xbcrich,Z\xfcrich\n", "--encoding"},
      {"PK\x03\x04", "zip"}};
  for (const auto& [content, cause] : cases) EXPECT_TRUE(IsInvalid(Read(content), cause));
}

TEST_F(InputTest, DecodesANamedEncodingAndCharactersSplitBetweenChunks) {
  EXPECT_THAT(Must(Read("time,Z\xfcrich\n2024-03-01,1\n", {"ISO-8859-15"})),
              ElementsAre("2024-03-01T00:00:00Z Zürich 1"));
  EXPECT_THAT(Must(Read("time,\x80\n2024-03-01,1\n")), ElementsAre("2024-03-01T00:00:00Z € 1"));
  EXPECT_THAT(notes_, testing::HasSubstr("windows-1252"));
  std::string content = "time,node,value,sd\n";
  for (int row = 0; row < 9000; ++row) content += "2024-03-01,€€€€€€€,1,0.5\n";
  EXPECT_THAT(Must(Read(content)), testing::AllOf(testing::SizeIs(9000),
                                                  testing::Each(testing::HasSubstr(" €€€€€€€ "))));
  EXPECT_EQ(rows_.back().sd, 0.5);
}

TEST_F(InputTest, InfersTheStep) {
  EXPECT_EQ(StepsOf({"2024-03-01 00:00", "2024-03-01 05:00", "2024-03-01 01:00"}).step.duration,
            absl::Hours(1));
  EXPECT_EQ(StepsOf({"2024-03-01 00:02:12", "2024-03-01 00:04:57", "2024-03-01 00:07:43",
                     "2024-03-01 00:10:32"})
                .step.duration,
            absl::Minutes(3));
  const InferredSteps local = StepsOf({"2024-03-01T00:00+08:00", "2024-03-02T00:00+08:00"});
  EXPECT_EQ(local.step.duration, absl::Hours(24));
  EXPECT_EQ(local.origin, absl::UnixEpoch() - absl::Hours(8));
  EXPECT_EQ(StepsOf({"2024-03-01T00:30Z", "2024-03-01T01:30Z"}).origin, absl::UnixEpoch());
  EXPECT_EQ(StepsOf({"2024-03-01"}).step, StepLength());
}

TEST(Durations, ReadAndPrint) {
  for (const char* text : {"90s", "1.5m", "1.5min"})
    EXPECT_EQ(Must(ParseWrittenDuration(text)), absl::Seconds(90));
  EXPECT_EQ(FormatWrittenDuration(Must(ParseWrittenDuration("2w"))), "14d");
  for (const char* text : {"", "5", "-1h", "inf", "nand", "1y"})
    EXPECT_TRUE(IsInvalid(ParseWrittenDuration(text), "unit"));
}

TEST_F(InputTest, ReadsNetworks) {
  const v1::Network network = Must(NetworkOf(
      "Longitude,name,ID,Latitude\n8.5,x,001,47\n9,y,#2,48\n", "from,to,dx,dy\n001,#2,1,-1\n"));
  EXPECT_EQ(network.sensors(0).id(), "001");
  EXPECT_EQ(network.sensors(1).lat_lng().latitude(), 48);
  EXPECT_EQ(network.edges(0).offset().y(), -1);
  EXPECT_FALSE(network.edges(0).has_weight());
  EXPECT_EQ(Must(NetworkOf("id\na\nb\n")).sensors_size(), 2);
  EXPECT_TRUE(IsInvalid(NetworkOf("id,lat\na,1\n"), "both lon and lat"));
  EXPECT_TRUE(IsInvalid(NetworkOf("id,x,y\na,1,\n"), "n.csv:2"));
  EXPECT_TRUE(IsInvalid(NetworkOf("id\na\n", "source,target\n"), "no rows"));
}

}  // namespace
}  // namespace stdgmrf
