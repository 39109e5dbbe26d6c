// Site features, and the scores of live estimates, forecasts and places, through the real binaries.

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "tests/support/processes.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

// Temperatures that fall by 6.5 degrees a kilometre. The last node, a summit, never reports.
class Mountains : public testing::Test {
 protected:
  static constexpr int kNodes = 21;
  static constexpr int kSummit = kNodes - 1;
  static constexpr int kSteps = 200;

  static int Elevation(int node) { return node == kSummit ? 3500 : node * 7 % 20 * 80; }

  Mountains() {
    std::string table = "time";
    for (int node = 0; node < kSummit; ++node) absl::StrAppend(&table, ",s", node);
    for (int step = 0; step < kSteps; ++step) {
      absl::StrAppend(&table, "\n",
                      absl::FormatTime(absl::FromUnixSeconds(1'704'067'200 + 3600 * step),
                                       absl::UTCTimeZone()));
      for (int node = 0; node < kNodes; ++node) {
        field_.At(step, node) -= 0.0065 * Elevation(node);
        if (node < kSummit) absl::StrAppend(&table, ",", field_.At(step, node));
      }
    }
    readings_ = files_.Write("readings.csv", table + "\n");
  }

  std::string Nodes(const std::string& heading) const {
    std::string text = "id,x,y,luck," + heading + "\n";
    for (int node = 0; node < kNodes; ++node) {
      absl::StrAppend(&text, "s", node, ",", field_.sites[node].x, ",", field_.sites[node].y, ",",
                      node * node % 7, ",", Elevation(node), "\n");
    }
    return files_.Write("nodes.csv", text);
  }

  std::string SummitAsPlace(const std::string& elevation) const {
    const Point site = field_.sites[kSummit];
    return files_.Write("places.csv", absl::StrCat("id,x,y,Altitude (m)\ntop,", site.x + 0.01, ",",
                                                   site.y, ",", elevation, "\n"));
  }

  double SummitRmse(const Outcome& outcome) {
    const auto rows = CsvRows(outcome.out);
    EXPECT_EQ(rows.size(), kSteps) << outcome.err;
    ScoreSum sum;
    for (int step = 0; step < std::ssize(rows); ++step)
      sum.Add(std::stod(rows[step][2]), field_.At(step, kSummit));
    return sum.Mean().rmse;
  }

  Outcome FillSummit(const std::string& heading, std::vector<std::string> flags = {}) const {
    flags.insert(flags.begin(), {"fill", readings_, "--nodes", Nodes(heading), "--node", "s20",
                                 "--iterations", "40"});
    return RunBinary("stdgmrf", flags);
  }

  SmoothField field_{kNodes, kSteps};
  TempDirectory files_;
  std::string readings_;
};

TEST_F(Mountains, AnUnreadSummitFollowsItsElevationOrAColumnThatIsNamed) {
  EXPECT_LT(SummitRmse(FillSummit("elevation")), 2);
  EXPECT_GT(SummitRmse(FillSummit("h")), 10);
  EXPECT_LT(SummitRmse(FillSummit("h", {"--feature", "h", "--feature", "luck"})), 2);
  EXPECT_THAT(FillSummit("h", {"--feature", "height"}).err,
              HasSubstr("there is no column \"height\" for --feature"));
}

TEST_F(Mountains, APlaceWithoutItsElevationGetsAWiderBandAndANote) {
  std::string forecast;
  {
    const ServerProcess server(files_ / "data");
    ASSERT_EQ(server
                  .Run({"create", "m", "--nodes", Nodes("elevation"), "--feature", "luck", "--step",
                        "1h", "--retrain-every", "0", "--iterations", "40"})
                  .exit_code,
              0);
    ASSERT_EQ(server.Run({"ingest", "m", readings_}).exit_code, 0);
    ASSERT_EQ(server.Run({"train", "m"}).exit_code, 0);
    forecast = server.Run({"query", "m", "--horizon", "30"}).out;
  }
  const ServerProcess server(files_ / "data");
  EXPECT_EQ(server.Run({"query", "m", "--horizon", "30"}).out, forecast);
  EXPECT_THAT(server.Run({"describe", "m"}).out,
              AllOf(HasSubstr("elevation (used)"), HasSubstr("steps ahead"),
                    ContainsRegex("\n +24 +[0-9.]+ +[0-9.]+ +[0-9.]+ +[0-9]+%")));

  const auto ask = [&](const std::string& elevation) {
    return server.Run({"query", "m", "--places", SummitAsPlace(elevation)});
  };
  EXPECT_LT(SummitRmse(ask("3500")), 2);
  const Outcome known = ask("800");
  const Outcome unknown = ask("");
  EXPECT_THAT(known.err, Not(HasSubstr("no \"elevation\"")));
  EXPECT_THAT(unknown.err, HasSubstr("no \"elevation\" is given for place \"top\""));
  EXPECT_GT(std::stod(CsvRows(unknown.out).at(50)[3]), 2 * std::stod(CsvRows(known.out).at(50)[3]));
  EXPECT_THAT(ask("-9999").err, HasSubstr("is taken as not known"));
}

TEST_F(Mountains, EvaluateScoresEachQuestionBesideSimpleRules) {
  const Outcome outcome =
      RunBinary("stdgmrf", {"evaluate", readings_, "--nodes", Nodes("elevation"), "--question",
                            "all", "--iterations", "40"});
  ASSERT_EQ(outcome.exit_code, 0) << outcome.err;
  std::map<std::string, std::vector<double>> rmse;  // The model's comes first.
  for (const auto& row : CsvRows(outcome.out)) rmse[row.at(6)].push_back(std::stod(row[1]));
  for (const char* question : {"gaps", "live", "forecast", "places"})
    ASSERT_GE(rmse[question].size(), 3) << question;
  EXPECT_LT(rmse["places"][0], 0.5 * std::min(rmse["places"][1], rmse["places"][2]));

  const Outcome without_positions =
      RunBinary("stdgmrf", {"evaluate", readings_, "--question", "places"});
  EXPECT_EQ(without_positions.exit_code, 1);
  EXPECT_THAT(without_positions.err, AllOf(HasSubstr("cannot be tested"), HasSubstr("position")));
}

}  // namespace
}  // namespace stdgmrf
