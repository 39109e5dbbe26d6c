// From an export to a filled series, in each of the forms that it can take.

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

class FilesTest : public testing::Test {
 protected:
  // Two months in two files, with positions on each row. One sensor is silent from the 10th to the
  // 19th.
  FilesTest() {
    for (const int month : {1, 2}) {
      std::string text = "Date;Station;Latitude;Longitude;PM;Wind\n";
      for (int day = 1; day <= 28; ++day) {
        absl::StrAppend(&text, day, ".", month, ".2024;=1+1;48;2;", day % 7, ",5;", day % 3, "\n");
        if (day / 10 != 1)
          absl::StrAppend(&text, day, ".", month, ".2024;<b>;48,1;2;", day % 7, ";1\n");
      }
      paths_.push_back(files_.Write(absl::StrCat(month, ".csv"), text));
    }
  }

  Outcome Fill(const std::string& flags) {
    std::vector<std::string> arguments = absl::StrSplit(flags, ' ', absl::SkipEmpty());
    arguments.insert(arguments.begin(),
                     {"fill", paths_[0], paths_[1], "--value-column", "pm", "--iterations", "30"});
    return RunBinary("stdgmrf", arguments);
  }

  TempDirectory files_;
  std::vector<std::string> paths_;
};

TEST_F(FilesTest, SeveralFilesLoadTogetherAndAWideAnswerReadsBack) {
  const Outcome wide = Fill("--format wide --covariate wind=" + paths_[0]);
  EXPECT_THAT(wide.err,
              testing::AllOf(HasSubstr("Stored 138 values"), HasSubstr("readings from \"Wind\"")));
  EXPECT_THAT(wide.out, testing::StartsWith("time,'=1+1,<b>\n2024-01-01T00:00:00Z,"));
  EXPECT_EQ(CsvRows(wide.out).size(), 59);
  const Outcome again =
      RunBinary("stdgmrf", {"fill", "-", "--nodes", paths_[0], "--iterations", "1"}, wide.out);
  EXPECT_THAT(again.err, HasSubstr("Stored 118 values.")) << again.err;
}

TEST_F(FilesTest, GeoJsonPutsTheLongitudeFirst) {
  EXPECT_THAT(
      Fill("--format geojson --from 2024-02-28 --node <b>").out,
      testing::AllOf(testing::StartsWith(R"({"type":"FeatureCollection")"),
                     HasSubstr(R"("coordinates":[2,48.1]},"properties":{"time":"2024-02-28)"),
                     testing::EndsWith("\"observed\":0,\"fault\":\"\"}}\n]}\n")));
}

TEST_F(FilesTest, PlotsInTheTerminalAndInSvg) {
  const std::string drawn = Fill("--node <b> --plot").out;
  EXPECT_THAT(drawn, testing::AllOf(HasSubstr("░"), HasSubstr("━"), HasSubstr("2024-02-28\n"),
                                    testing::Not(HasSubstr("\033"))));
  EXPECT_GE(std::ranges::count(drawn, 'o'), 36);
  EXPECT_EQ(Fill("--node <b> --plot " + files_ / "p.svg").exit_code, 0);
  const std::string svg = files_.Read("p.svg");
  EXPECT_THAT(svg, testing::AllOf(HasSubstr(">&lt;b&gt;</text>"), HasSubstr("<polygon")));
  EXPECT_EQ(std::vector<std::string>(absl::StrSplit(svg, "<circle")).size(), 37);
}

TEST_F(FilesTest, SlipsGetASuggestion) {
  EXPECT_THAT(Fill("--node <d>").err, HasSubstr("did you mean \"<b>\"?"));
  EXPECT_THAT(RunBinary("stdgmrf", {"qeury"}).err, HasSubstr("did you mean \"query\"?"));
  const ServerProcess server(files_ / "data");
  EXPECT_EQ(server.Run({"create", "paris", "--nodes", paths_[0], "--step", "1d"}).exit_code, 0);
  EXPECT_THAT(server.Run({"query", "Parsi", "--from", "-6h"}).err,
              HasSubstr("did you mean \"paris\"?"));
  EXPECT_THAT(server.Run({"ingest", "paris", "-"}, "time,<b>\n2024-01-01,1\n2024-01-01,2\n").err,
              HasSubstr("1 replaced another value"));
}

TEST_F(FilesTest, BashCompletesCommandsAndFlags) {
  const std::string script = RunBinary("stdgmrf", {"completion", "bash"}).out;
  const auto complete = [&](const std::string& words) {
    return RunBinary("/bin/bash", {},
                     script + "COMP_WORDS=(stdgmrf " + words +
                         "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _stdgmrf; echo ${COMPREPLY[@]}")
        .out;
  };
  EXPECT_EQ(complete("ev"), "evaluate\n");
  EXPECT_EQ(complete("fill x.csv --wi"), "--with-noise --window --without\n");
}

}  // namespace
}  // namespace stdgmrf
