// Users' own tables through the real binaries: their calendar, their sensors and their readings.

#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

class OwnTablesTest : public testing::Test {
 protected:
  // A word of `flags` that starts with @ is a file of the test.
  std::vector<std::string> Words(const std::string& flags) const {
    std::vector<std::string> words = absl::StrSplit(flags, ' ', absl::SkipEmpty());
    for (std::string& word : words) word = word[0] == '@' ? files_ / word.substr(1) : word;
    return words;
  }

  Outcome Fill(const std::string& content, const std::string& flags = "") {
    files_.Write("in.csv", content);
    return RunBinary("stdgmrf", Words("fill @in.csv --iterations 20 " + flags));
  }

  static std::string Column(const Outcome& outcome, int column) {
    return absl::StrJoin(CsvRows(outcome.out), " ",
                         [&](std::string* out, const auto& cells) { *out += cells.at(column); });
  }

  static constexpr int kObserved = 7;
  static constexpr int kFault = 8;
  TempDirectory files_;
};

TEST_F(OwnTablesTest, MonthsStayMonths) {
  const Outcome months = Fill("month,a\n2024-01,1\n2024-02,2\n2024-03,\n2024-04,9\n");
  EXPECT_EQ(Column(months, 0),
            "2024-01-01T00:00:00Z 2024-02-01T00:00:00Z 2024-03-01T00:00:00Z 2024-04-01T00:00:00Z");
  EXPECT_EQ(Column(months, kObserved), "1 2  9");
}

TEST_F(OwnTablesTest, LocalDaysStayLocalDays) {
  const std::string local =
      "time,a\n2024-03-30 00:00,1\n2024-03-31 00:00,2\n2024-04-01 00:00,3\n2024-04-02 00:00,4\n";
  EXPECT_EQ(Column(Fill(local, "--timezone Europe/London"), kObserved), "1 2 3 4");
  EXPECT_THAT(Fill(local, "--timezone Europe/London --format table").out,
              HasSubstr("2024-04-02T00:00:00+01:00"));
  const std::string offsets =
      "time,a\n2024-03-31T00:00:00+01:00,2\n2024-04-01T00:00:00+02:00,3\n2024-04-02T00:00:00+02:00,"
      "4\n";
  EXPECT_EQ(Fill(offsets, "--format filled").out, offsets);
}

TEST_F(OwnTablesTest, AServedModelKeepsItsCalendarAndTakesJitterAndFileNames) {
  files_.Write("nodes.csv", "id\ns1\n");
  files_.Write("pm_s1_2024.csv", "date,pm\n2024-03-09,1\n2024-03-10,2\n2024-03-11,3\n");
  const std::string jittered = "time,s1\n2024-03-12T04:00:01Z,4\n2024-03-13T03:59:58Z,5\n";
  {
    const ServerProcess server(files_ / "data");
    server.Run(Words("create m --nodes @nodes.csv --step 1d --timezone America/New_York"));
    EXPECT_EQ(server.Run(Words("ingest m @pm_s1_2024.csv")).exit_code, 0);
    EXPECT_THAT(server.Run(Words("ingest m -"), jittered).err, HasSubstr("stamped just before"));
    server.Run(Words("train m"));
  }
  const ServerProcess server(files_ / "data");
  EXPECT_THAT(server.Run(Words("describe m")).out, HasSubstr("1d in America/New_York"));
  const Outcome days = server.Run(Words("query m --from 2024-03-10"));
  EXPECT_THAT(Column(days, 0), testing::StartsWith("2024-03-10T05:00:00Z 2024-03-11T04:00:00Z"));
  EXPECT_EQ(Column(days, kObserved), "2 3 4 5");
  EXPECT_EQ(Column(server.Run(Words("average m --period 1w")), 0),
            "2024-03-09T05:00:00Z 2024-03-11T04:00:00Z");
}

TEST_F(OwnTablesTest, JitterIsUndoneAndSharedStepsAreReported) {
  const std::string jitter =
      "time,a\n2024-02-29T23:59:59Z,1\n2024-03-01T01:00:01Z,2\n2024-03-01T02:00:00Z,3\n2024-03-"
      "01T02:59:58Z,4\n";
  const Outcome moved = Fill(jitter);
  EXPECT_EQ(Column(moved, kObserved), "1 2 3 4");
  EXPECT_THAT(moved.err, testing::Not(HasSubstr("share a step")));
  EXPECT_THAT(Fill(jitter + "2024-03-01T04:00Z,5\n2024-03-01T05:00Z,6\n2024-03-01T05:25Z,7\n").err,
              HasSubstr("1 of the readings share a step"));
}

TEST_F(OwnTablesTest, FilesOfTheSameHoursAreSensorsAndThoseOfOtherHoursAreNot) {
  const std::string first = "time,rh,pm\n2024-03-01,50,1\n2024-03-02,50,2\n2024-03-03,50,3\n";
  files_.Write("other.csv", "time,rh,pm\n2024-03-01,60,7\n2024-03-02,60,8\n2024-03-03,60,9\n");
  files_.Write("later.csv", "time,rh,pm\n2024-03-04,60,4\n");
  EXPECT_THAT(Fill(first, "@other.csv --value-column pm --format filled").out,
              testing::StartsWith("time,in,other\n2024-03-01,1,7\n"));
  EXPECT_EQ(Column(Fill(first, "@later.csv --value-column pm"), 1), "pm pm pm pm");
  const Outcome clash = Fill(first, "@other.csv");
  EXPECT_EQ(clash.exit_code, 1);
  EXPECT_THAT(clash.err, HasSubstr("give --sensor-per-file"));
  EXPECT_EQ(Column(Fill(first, "@other.csv --sensor-per-file --value-column rh"), kObserved),
            "50 60 50 60 50 60");
}

TEST_F(OwnTablesTest, FillAnswersButExitsWithThreeWhenItLeavesRowsOut) {
  files_.Write("nodes.csv", "id,x,y\nA,0,0\nC,0,1\n");
  const Outcome outcome = Fill("time,A,c\n2024-03-01,1,3\n2024-03-02,2,4\n", "--nodes @nodes.csv");
  EXPECT_EQ(outcome.exit_code, 3);
  EXPECT_EQ(Column(outcome, kObserved), "1  2 ");
}

TEST_F(OwnTablesTest, FilledKeepsSoundReadingsAndTheTablesShape) {
  files_.Write("nodes.csv", "id,x,y\na,0,0\nunread,1,1\nb,0,1\n");
  std::string content = "Date,b,a\n";
  for (int day = 10; day < 30; ++day) {
    absl::StrAppend(&content, "2024-03-", day, ",",
                    day == 15   ? ""
                    : day == 20 ? "-999"
                                : absl::StrCat(day, ".123456789012"),
                    ",", day + day % 2, "\n");
  }
  const Outcome outcome = Fill(content, "--nodes @nodes.csv --format filled");
  EXPECT_THAT(outcome.out, testing::StartsWith("Date,b,a\n"));
  auto rows = CsvRows(outcome.out);
  EXPECT_NEAR(std::stod(std::exchange(rows.at(5)[1], "")), 15, 1.5);
  EXPECT_NEAR(std::stod(std::exchange(rows.at(10)[1], "-999")), 20, 1.5);
  EXPECT_EQ(rows, CsvRows(content));
  const std::string tall =
      "Date,Site,PM\n2024-03-01,x,1\n2024-03-01,y,2.5\n2024-03-02,x,3\n2024-03-02,y,4\n";
  const std::string ends = "date,a\n2024-01-31,1\n2024-02-29,2\n2024-03-31,3\n2024-04-30,5\n";
  const std::string mornings =
      "time,a\n2024-03-30T09:00:00+01:00,1\n2024-03-31T09:00:00+02:00,2\n2024-04-01T09:00:00+02:00,"
      "4\n";
  for (const std::string& whole : {tall, ends, mornings})
    EXPECT_EQ(Fill(whole, "--format filled").out, whole);
}

TEST_F(OwnTablesTest, ALoneSensorsEventIsBelievedButNotItsSpike) {
  const std::map<int, double> odd = {{100, 300}, {101, 600}, {102, 800},
                                     {103, 550}, {104, 280}, {180, 800}};
  std::string content = "time,a\n";
  for (int hour = 0; hour < 240; ++hour) {
    const double usual = 30 + 8 * std::sin(hour / 4.0) + 3 * std::sin(hour * hour);
    absl::StrAppend(&content, 1'709'251'200 + 3600 * hour, ",",
                    odd.contains(hour) ? odd.at(hour) : usual, "\n");
  }
  const auto rows = CsvRows(Fill(content).out);
  for (int hour = 100; hour <= 104; ++hour) EXPECT_EQ(rows.at(hour)[kFault], "");
  EXPECT_NEAR(std::stod(rows[102][2]), 800, 80);
  EXPECT_NE(rows.at(180)[kFault], "");
}

}  // namespace
}  // namespace stdgmrf
