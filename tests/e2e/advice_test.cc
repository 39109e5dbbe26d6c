// Follows the advice of the readers' errors and notes through a shell, as a user would paste it,
// and checks the readings that come out.

#include <filesystem>
#include <fstream>
#include <regex>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

struct AdviceCase {
  std::string content;
  // The first attempt's message must hold this. It is then added to `flags`, unless `filled_in` is,
  // where the user must supply what the file does not say.
  std::string advice;
  // Each reading as "day-hour sensor value".
  std::string readings;
  std::string flags;
  std::string filled_in;
};

std::string ManyHours(const char* prefix) {
  std::string header = "date";
  for (int hour = 0; hour < 24; ++hour) absl::StrAppend(&header, ",", prefix, hour);
  return header + "\n2024-03-01,1,2\n2024-03-02,3\n";
}

const std::vector<AdviceCase>& AdviceCases() {
  const std::string two_days = "01-00 a 1, 02-00 a 2";
  const std::string two_sites = "01-00 A 1, 01-00 B 5, 02-00 A 2, 02-00 B 6";
  const std::string depths =
      "site,time,cm,value\nP,2024-03-01,x,1\nP,2024-03-01,y,5\nP,2024-03-02,x,2\nP,2024-03-02,y,"
      "6\n";
  static const auto* const cases = new std::vector<AdviceCase>{
      // The table.
      {"2024-03-01,A,1\n2024-03-01,B,5\n2024-03-02,A,2\n2024-03-02,B,6\n",
       "--columns time,node,value", two_sites},
      {"2024-03-01,A,1\n2024-03-02,A,2\n", "--columns time,node,value", "01-00 A 1, 02-00 A 2",
       "--time-column 2024-03-01"},
      {"2024-03-01 01:00 1\n2024-03-01 02:00 2\n", "--columns date,time,value",
       "01-01 value 1, 01-02 value 2"},
      {"2024-03-01,01:00 - 02:00,1\n2024-03-01,02:00 - 03:00,2\n", "--columns date,time,value",
       "01-01 value 1, 01-02 value 2"},
      {"2024 3 1 1\n2024 3 2 2\n", "--columns year,month,day,value",
       "01-00 value 1, 02-00 value 2"},
      {"time,a\n2024-03-01,1\n2024-03-02,2,checked\n", "--columns \"time,a,...\"", two_days},
      {"time~a\n2024-03-01~1\n2024-03-02~2\n", "--delimiter", two_days, "", "--delimiter '~'"},
      {"time,a\n2024-03-01,1\n2024-03-02,2\n\ntime,b\n2024-03-01,7\n2024-03-02,8\n", "--lines ,4",
       two_days},
      {"time,b\n2024-03-01,7\n2024-03-02,8\ntime,a\n2024-03-01,1\n2024-03-02,2\n", "--lines 4,",
       two_days},
      {"time,\xb3\n2024-03-01,1\n2024-03-02,2\n", "--encoding", "01-00 ł 1, 02-00 ł 2", "",
       "--encoding ISO-8859-2"},
      {"time,a\n2024-03-01,1\nreboot\n2024-03-02,2\n", "--skip-bad-rows", two_days},
      {"time,a\n2024-03-01,1\n2024-03-02,2\n2024-03-0", "--skip-bad-rows", two_days},
      // Its times.
      {"time,a\n01/03/2024,1\n02/03/2024,2\n", "--date-order dmy", two_days},
      {"time,a\n010324,1\n020324,2\n", "--date-order ymd, dmy", two_days, "", "--date-order dmy"},
      {"time,a\nFri 1 Mar 2024,1\nSat 2 Mar 2024,2\n", "--time-format", two_days, "",
       "--time-format '%a %d %b %Y'"},
      {"time,a\n1 März 2024,1\n2 März 2024,2\n", "--month-names", two_days, "",
       "--month-names Jan,Feb,März,Apr,Mai,Juni,Juli,Aug,Sep,Okt,Nov,Dez"},
      {"date,time,a\n2024-03-01,00:00,1\n,01:00,2\n2024-03-02,00:00,3\n", "--fill-down \"date\"",
       "01-00 a 1, 01-01 a 2, 02-00 a 3"},
      {"time,a\n0,1\n86400,2\n", "\"seconds since 2024-03-01\"", two_days, "",
       "--time-format 'seconds since 2024-03-01'"},
      {"Y,M,D,a\n2024,3,1,1\n2024,3,2,2\n",
       R"(--time-part year="Y" --time-part month="M" --time-part day="D")", two_days},
      {"Tag,a\n20240301,1\n20240302,2\n", "--time-column \"Tag\"", two_days},
      {"von,bis,a\n2024-03-01,2024-03-02,1\n2024-03-02,2024-03-03,2\n", "--time-column \"von\"",
       two_days},
      {"time,a,time,b\n2024-03-01,1,2024-03-05,7\n2024-03-02,2,2024-03-06,8\n",
       "--time-column @1 --value-column @2", two_days},
      {"t1,a,t2,b\n2024-03-01,1,2024-03-05,7\n2024-03-02,2,2024-03-06,8\n",
       R"(--time-column "t1" --value-column "a")", two_days},
      {"time,b,time.1,a\n2024-03-05,7,2024-03-01,1\n2024-03-06,8,2024-03-02,2\n",
       R"(--time-column "time.1" --value-column "a")", two_days},
      {"date,hour,a\n2024-10-27,1,1\n2024-10-27,4,2\n2024-10-27,25,3\n",
       R"(--time-part 1h="hour" --stamps-end 1h)", "26-22 a 1, 27-01 a 2, 27-22 a 3",
       "--timezone Europe/Madrid --step 1h"},
      {"date,slot,a\n2024-03-01,0,1\n2024-03-01,2,2\n2024-03-01,46,3\n",
       R"(--time-part 30m="slot")", "01-00 a 1, 01-01 a 2, 01-23 a 3",
       "--time-part hour=slot --step 30m"},
      {"date,hour,a\n2024-03-01,0,1\n2024-03-01,25,2\n", R"(--time-part 1m="hour")",
       "01-00 a 1, 01-00 a 2", "--step 1m"},
      {"date;hh:mm;a\n2024-03-01;--:--;1\n2024-03-02;--:--;2\n", "--ignore-column \"hh:mm\"",
       two_days},
      {"time (IST),a\n2024-03-01 08:00,1\n2024-03-02 08:00,2\n", "+08:00", two_days, "--step 1h",
       "--timezone +08:00"},
      {"time,a\n2024-10-27 02:00,1\n2024-10-27 02:00,2\n",
       "--repeated-hour first, second or file-order", "27-00 a 1, 27-01 a 2",
       "--timezone Europe/Paris", "--repeated-hour file-order"},
      {"date,hour,a\n2024-03-01,1,1\n2024-03-01,24,2\n", "--stamps-end 1h", "01-00 a 1, 01-23 a 2",
       "--step 1h"},
      {ManyHours("H"), "--headings hour", "01-00 value 1, 01-01 value 2, 02-00 value 3"},
      {"site,2024-03-01,2024-03-02\nA,1,2\nB,5,6\n", "--headings time", two_sites},
      {"site,2019,2020\nA,1,2\nB,5,6\n", "--headings time",
       "01-00 A 1, 01-00 B 5, 01-00 A 2, 01-00 B 6"},
      {"site,45352,45353\nA,1,2\nB,5,6\n", "--headings time", two_sites},
      {"site;20240302;20240301\n41;2;1\n42;6;5\n", "--headings time",
       "01-00 41 1, 01-00 42 5, 02-00 41 2, 02-00 42 6"},
      {"A,2019,2020\nA,2020,7\n", "--columns node,time,value", "01-00 A 2020, 01-00 A 7"},
      {"Source,x\n\nLand,2024-03-01,2024-03-02\nA,1,2\nB,5,6\n", "--node-column \"Land\"",
       two_sites, "--headings time"},
      {"site,1/3/2024,2/3/2024\nA,1,2\nB,5,6\n", "--date-order", two_sites, "--headings time",
       "--date-order dmy"},
      {"site,2024-03-01,2024-03-02,2024-03-0x\nA,1,2,3\nB,5,6,7\n",
       "--ignore-column \"2024-03-0x\"", two_sites, "--headings time"},
      {"date,t,a\n2024-03-01,0,1\n2024-03-01,1,2\n2024-03-01,2,3\n2024-03-01,3,4\n",
       "--time-part hour=COLUMN", "01-00 a 1, 01-01 a 2, 01-02 a 3, 01-03 a 4", "--value-column a",
       "--time-part hour=t"},
      {"time,a\n2024-03-01,1\n", "--step 1h", "01-00 a 1"},
      // Whose readings.
      {"well,date,value\nA,2024-03-01,1\nA,2024-03-02,2\nB,2024-03-03,5\n",
       "--node-column \"well\"", "01-00 A 1, 02-00 A 2, 03-00 B 5"},
      {"Pegel,date,value\n41,2024-03-01,1\n41,2024-03-03,2\n42,2024-03-02,5\n",
       "--node-column \"Pegel\"", "01-00 41 1, 02-00 42 5, 03-00 41 2"},
      {"site,time,value\nA,2024-03-01,1\n,2024-03-02,2\nB,2024-03-01,5\n,2024-03-02,6\n",
       "--fill-down \"site\"", two_sites},
      {"date,value,nr.\n2024-03-01,1,41\n2024-03-02,5,42\n2024-03-03,2,41\n",
       "--node-column \"nr.\"", "01-00 41 1, 02-00 42 5, 03-00 41 2"},
      {"sky,date,a\nblue,2024-03-01,1\ngrey,2024-03-02,2\n", "--ignore-column \"sky\"", two_days},
      {"$(exit) `x`,date,a\nblue,2024-03-01,1\ngrey,2024-03-02,2\n",
       "--ignore-column '$(exit) `x`'", two_days},
      {depths, R"(--node-column "site" --node-column "cm")",
       "01-00 P-x 1, 01-00 P-y 5, 02-00 P-x 2, 02-00 P-y 6", "--nodes nodes.csv"},
      {depths, "--where \"cm=x\"", "01-00 P 1, 02-00 P 2", "--nodes nodes.csv"},
      {depths, "--merge-rows", "01-00 P 5, 02-00 P 6", "--nodes nodes.csv"},
      {"time,a,a\n2024-03-01,1,7\n2024-03-02,2,8\n", "--ignore-column @3", two_days},
      {"time,node,value,Value\n2024-03-01,a,1,7\n2024-03-02,a,2,8\n", "--value-column \"value\"",
       two_days},
      {"time,node,pm,rh\n2024-03-01,a,1,7\n2024-03-02,a,2,8\n", "--value-column", two_days, "",
       "--value-column pm"},
      {"time,node,value,sd,SD\n2024-03-01,a,1,1,1\n2024-03-02,a,2,1,1\n", "--sd-column \"sd\"",
       two_days},
      {"time,node,value,unit\n2024-03-01,a,1,m\n2024-03-02,a,2,m\n2024-03-03,a,300,cm\n",
       "--where \"unit=m\"", two_days},
      {"time,pm\n2024-03-01,1\n2024-03-02,2\n", "--sensor-id", "01-00 P 1, 02-00 P 2",
       "--nodes nodes.csv", "--sensor-id P"},
      {"time,a,b\n2024-03-01,1,3\n2024-03-02,2,4\n", "--sensor-per-file",
       "01-00 in 1, 01-00 other 7, 02-00 in 2, 02-00 other 8", "other.csv",
       "--sensor-per-file --value-column a"},
      {"time,id,x,y,value\n2024-03-01,a,0,0,1\n2024-03-02,a,5,5,2\n", "--follow-moves", two_days},
      // Cells.
      {"time,a\n2024-03-01,1\n2024-03-02,2\n2024-03-03,it's off\n", "--missing \"it's off\"",
       two_days},
      {"time,a\n2024-03-01,1\n2024-03-02,calm\n", "--replace \"calm=0\"", "01-00 a 1, 02-00 a 0"},
      {"time,a\n2024-03-01,1\n2024-03-02,<LOD\n", "--replace \"<LOD=<0.5\"",
       "01-00 a 1, 02-00 a 0.5"},
      {"time,a\n2024-03-01,1 kg\n2024-03-02,2\u00A0kg\n", "--mark \"kg\"", two_days},
      {"time;a\n2024-03-01;1.234,5\n2024-03-02;2\n", "1234.5, give --decimal-mark ,",
       "01-00 a 1234.5, 02-00 a 2", "", "--decimal-mark ,"},
      {"time,a\n2024-03-01,\"1,234\"\n2024-03-02,2\n", "1234, give --decimal-mark .",
       "01-00 a 1234, 02-00 a 2", "", "--decimal-mark ."},
      {"time;a\n2024-03-01;1 234,5\n2024-03-02;2\n", "--decimal-mark ,",
       "01-00 a 1234.5, 02-00 a 2"},
      {"time;a\n2024-03-01;1,5\n2024-03-02;2.5\n", "--decimal-mark .,", "01-00 a 1.5, 02-00 a 2.5"},
      {"time,a\n2024-03-01,1\n2024-03-02,2\n2024-03-03,-999\n", "--missing -999", two_days}};
  return *cases;
}

class AdviceTest : public testing::Test {
 protected:
  Outcome InShell(const std::string& command) {
    return RunBinary(
        "/bin/sh", {},
        absl::StrCat("cd '", files_ / "", "' && exec '", BinaryPath("stdgmrf"), "' ", command));
  }

  static std::string ReadingsIn(const std::string& output) {
    std::vector<std::string> readings;
    for (const std::vector<std::string>& row : CsvRows(output)) {
      if (!row.at(7).empty())
        readings.push_back(
            absl::StrCat(row[0].substr(8, 2), "-", row[0].substr(11, 2), " ", row[1], " ", row[7]));
    }
    return absl::StrJoin(readings, ", ");
  }

  TempDirectory files_;
};

TEST_F(AdviceTest, LeadsToTheRightReadings) {
  files_.Write("nodes.csv", "id,x,y\nP,0,0\n");
  files_.Write("other.csv", "time,a,b\n2024-03-01,7,5\n2024-03-02,8,6\n");
  for (const AdviceCase& test : AdviceCases()) {
    SCOPED_TRACE(test.content);
    files_.Write("in.csv", test.content);
    const std::string fill = "fill --iterations 1 in.csv ";
    EXPECT_THAT(InShell(fill + test.flags).err, HasSubstr(test.advice));
    // A flag that named the first row has no place beside the new names.
    const std::string kept = test.advice.starts_with("--columns") ? "" : test.flags;
    const Outcome then = InShell(
        absl::StrCat(fill, kept, " ", test.filled_in.empty() ? test.advice : test.filled_in));
    EXPECT_EQ(then.exit_code, 0) << then.err;
    EXPECT_EQ(ReadingsIn(then.out), test.readings) << then.err;
  }
}

TEST_F(AdviceTest, HasACaseForEachFlagThatAReaderNames) {
  std::string followed;
  for (const AdviceCase& test : AdviceCases())
    absl::StrAppend(&followed, test.advice, test.filled_in, " ");
  // These only say which flag was misused, and are tested with what they do.
  followed += "--date-column --feature --nodes --quantity-column --span-column";
  const std::regex flag(R"(^[^/]*".*?(--[a-z-]+))");
  int count = 0;
  for (const auto& entry :
       std::filesystem::recursive_directory_iterator(STDGMRF_SOURCE_DIR "/client/input")) {
    std::ifstream file(entry.path());
    std::smatch found;
    for (std::string line; entry.is_regular_file() && std::getline(file, line);) {
      for (; std::regex_search(line, found, flag); line = "\"" + found.suffix().str(), ++count)
        EXPECT_THAT(followed, HasSubstr(found.str(1))) << entry.path();
    }
  }
  EXPECT_GT(count, 50);
}

TEST_F(AdviceTest, ForAServedModelStartsWithWhatWorksThere) {
  const ServerProcess server(files_ / "data");
  const auto run = [&](const std::string& command) {
    return InShell("--server " + server.grpc() + " " + command);
  };
  files_.Write("nodes.csv", "id\nP\n");
  files_.Write("in.csv",
               "site,time,cm,value\nP,2024-03-04,x,1\nP,2024-03-04,y,5\nP,2024-03-11,x,2\nP,2024-"
               "03-11,y,6\n");
  run("create weeks --nodes nodes.csv --step 1w");
  EXPECT_THAT(run("ingest weeks in.csv").err,
              HasSubstr("tells apart; choose one with --where \"cm=x\""));
  const std::string origin = "--step-origin 2024-03-04T00:00:00Z";
  EXPECT_THAT(run("ingest weeks in.csv --where cm=x").err,
              testing::AllOf(HasSubstr("Read sensor \"P\" in steps of 7d"),
                             HasSubstr("is dated Thursday 2024-02-29"), HasSubstr(origin)));
  run("create mondays --nodes nodes.csv --step 1w " + origin);
  EXPECT_THAT(run("ingest mondays in.csv --where cm=x").err, testing::Not(HasSubstr("is dated")));
  EXPECT_EQ(ReadingsIn(run("query mondays").out), "04-00 P 1, 11-00 P 2");
}

TEST_F(AdviceTest, ACounterIsNotToldToTrustItsReadings) {
  std::string content = "time,a,b,c\n";
  for (int hour = 0; hour < 160; ++hour) {
    const int sum = 3 * hour + hour * hour % 3;
    absl::StrAppend(&content, 1'709'251'200 + 3600 * hour, ",", hour < 100 ? 5000 + sum : sum - 299,
                    ",", 900 + sum, ",", 70 + 2 * sum, "\n");
  }
  files_.Write("in.csv", content);
  const std::string said = InShell("fill in.csv").err;
  EXPECT_THAT(said, testing::AllOf(HasSubstr("looked faulty"),
                                   testing::Not(HasSubstr("--trust-readings"))));
  for (const std::string& text : {said, InShell("inspect in.csv --format json").out})
    EXPECT_THAT(text, HasSubstr("give --kind counter"));
}

}  // namespace
}  // namespace stdgmrf
