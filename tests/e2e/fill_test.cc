// `stdgmrf fill`, on simulations, on awkward networks and on real ones.

#include <cmath>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

class FillTest : public testing::Test {
 protected:
  struct Row {
    double mean;
    double sd;
    double lower;
    double upper;
  };
  using Estimates = std::map<std::pair<absl::Time, std::string>, Row>;

  struct Score {
    double rmse = 0;
    double coverage = 0;
  };

  static absl::Time TimeOf(const std::string& text) {
    absl::Time time;
    EXPECT_TRUE(absl::ParseTime(absl::RFC3339_full, text, &time, nullptr)) << text;
    return time;
  }

  // Checks too that every row is finite and ordered.
  static Estimates Fill(const std::string& directory, const std::string& flags) {
    std::vector<std::string> arguments = absl::StrSplit(flags, ' ', absl::SkipEmpty());
    arguments.insert(arguments.begin(),
                     {"fill", directory + "/readings.csv", "--nodes", directory + "/nodes.csv"});
    const Outcome outcome = RunBinary("stdgmrf", arguments);
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
    // A model that was held back by its flags may lose to a simple rule, and should say so.
    if (!absl::StrContains(flags, "--plain")) {
      EXPECT_THAT(outcome.err, testing::Not(testing::HasSubstr("warning")));
    }
    Estimates estimates;
    for (const auto& cells : CsvRows(outcome.out)) {
      const Row row = {std::stod(cells[2]), std::stod(cells[3]), std::stod(cells[5]),
                       std::stod(cells[6])};
      EXPECT_TRUE(std::isfinite(row.mean + row.sd + row.upper - row.lower) && row.sd >= 0 &&
                  row.lower <= row.upper);
      estimates[{TimeOf(cells[0]), cells[1]}] = row;
    }
    return estimates;
  }

  static Score FillAndScore(const std::string& directory, const std::string& flags) {
    const Estimates estimates = Fill(directory, "--with-noise " + flags);
    std::ostringstream text;
    text << std::ifstream(directory + "/hidden.csv").rdbuf();
    const auto hidden = CsvRows(text.str());
    Score score;
    for (const auto& cells : hidden) {
      const Row& row = estimates.at({TimeOf(cells[0]), cells[1]});
      const double value = std::stod(cells[2]);
      score.rmse += std::pow(row.mean - value, 2);
      score.coverage += value >= row.lower && value <= row.upper ? 1 : 0;
    }
    const auto count = static_cast<double>(hidden.size());
    return {std::sqrt(score.rmse / count), score.coverage / count};
  }

  // Sensors s0, s1, ... at `positions`, for 30 days. `reading` gives each cell's text.
  Estimates FillMadeUp(const std::vector<std::string>& positions,
                       const std::function<std::string(int, int)>& reading,
                       const std::string& flags = "") {
    std::string nodes = "id,x,y\n";
    std::string readings = "time,node,value\n";
    for (int sensor = 0; sensor < std::ssize(positions); ++sensor) {
      absl::StrAppend(&nodes, "s", sensor, ",", positions[sensor], "\n");
      for (int day = 1; day <= 30; ++day)
        absl::StrAppend(&readings, "2024-01-", day, ",s", sensor, ",", reading(day, sensor), "\n");
    }
    files_.Write("nodes.csv", nodes);
    files_.Write("readings.csv", readings);
    Estimates estimates = Fill(files_.path(), flags);
    EXPECT_EQ(estimates.size(), 30 * positions.size());
    return estimates;
  }

  static std::string WaveWithGaps(int day, int sensor) {
    return (day + 3 * sensor) % 7 == 0
               ? ""
               : absl::StrCat(5 + std::sin(day / 4.0) + 0.05 * std::sin(day * day + sensor));
  }

  static void ExpectWave(const Estimates& estimates, double tolerance) {
    for (const auto& [cell, row] : estimates) {
      EXPECT_NEAR(row.mean,
                  5 + std::sin(absl::ToCivilDay(cell.first, absl::UTCTimeZone()).day() / 4.0),
                  tolerance);
    }
  }

  void Simulate(const std::string& flags) {
    std::vector<std::string> arguments = absl::StrSplit(flags, ' ');
    arguments.insert(arguments.begin(), {"simulate", files_.path()});
    ASSERT_EQ(RunBinary("stdgmrf", arguments).exit_code, 0);
  }

  TempDirectory files_;
  const std::vector<std::string> square_ = {"0,0", "1,0", "0,1", "1,1"};
};

TEST_F(FillTest, DegenerateLayouts) {
  ExpectWave(
      FillMadeUp({"0,0", "1,0", "0,1", "1,1", "0.4,0.5", "0.4,0.5", "0.4,0.5"}, WaveWithGaps), 0.3);
  ExpectWave(FillMadeUp({"0,0", "1,1", "2,2", "3,3", "4,4"}, WaveWithGaps), 0.3);
  ExpectWave(FillMadeUp({"0,0", "1,1"}, WaveWithGaps), 0.3);
  ExpectWave(FillMadeUp({"0,0"}, WaveWithGaps), 0.3);
}

TEST_F(FillTest, SeveralComponentsAndAnIsolatedNode) {
  const std::string edges = files_.Write("edges.csv", "source,target\ns0,s1\ns2,s3\n");
  ExpectWave(FillMadeUp({"0,0", "1,0", "0,1", "1,1", "5,5"}, WaveWithGaps,
                        "--temporal flow --edges " + edges),
             0.3);
}

TEST_F(FillTest, ConstantReadings) {
  for (const auto& [cell, row] :
       FillMadeUp(square_, [](int day, int sensor) { return day == sensor + 5 ? "" : "1.0"; })) {
    EXPECT_NEAR(row.mean, 1, 1e-4);
    EXPECT_LT(row.sd, 0.01);
  }
}

TEST_F(FillTest, SensorsThatNeverReportedAreLessCertain) {
  const Estimates estimates = FillMadeUp(
      square_, [](int day, int sensor) { return sensor == 0 ? WaveWithGaps(day, 0) : ""; });
  const absl::Time day = TimeOf("2024-01-10T00:00:00Z");
  EXPECT_GT(estimates.at({day, "s3"}).sd, 2 * estimates.at({day, "s0"}).sd);
  ExpectWave(estimates, 1.5);
}

TEST_F(FillTest, RainIsNeverNegative) {
  const auto rain = [](int day, int sensor) {
    return sensor == 1 && day % 10 > 2 ? "" : day % 5 == 4 ? "40" : "0";
  };
  for (const char* flags : {"--with-noise", "--transform log"}) {
    for (const auto& [cell, row] : FillMadeUp(square_, rain, flags))
      EXPECT_GE(std::min(row.mean, row.lower), 0);
  }
}

TEST_F(FillTest, VanishingNoise) {
  ExpectWave(FillMadeUp(square_, WaveWithGaps, "--noise 1e-8"), 0.3);
}

TEST_F(FillTest, RefusesAStrayTimeAndLeavesNothingBehind) {
  const TempDirectory scratch;
  const std::string nodes = files_.Write("nodes.csv", "id,x,y\na,0,0\n");
  const std::string readings =
      files_.Write("readings.csv", "time,a\n1970-01-01,1\n2024-01-01,1\n2024-01-02,2\n");
  setenv("TMPDIR", scratch.path().c_str(), 1);
  const Outcome outcome = RunBinary("stdgmrf", {"fill", readings, "--nodes", nodes});
  unsetenv("TMPDIR");
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err, testing::HasSubstr("stray time"));
  EXPECT_EQ(outcome.out, "");
  EXPECT_TRUE(std::filesystem::is_empty(scratch.path()));
}

TEST_F(FillTest, AdvectionBeatsSpaceAloneAndTimeAlone) {
  Simulate("--size 12 --steps 12 --mask-width 5");
  const std::string paper = "--plain --noise 0.01 --order 1 --edges " + files_ / "edges.csv";
  const double spatial = FillAndScore(files_.path(), paper + " --temporal none --per-step").rmse;
  const double temporal =
      FillAndScore(files_.path(), paper + " --temporal ar --spatial-layers 0").rmse;
  for (const char* trainer : {"likelihood", "elbo"}) {
    const Score score =
        FillAndScore(files_.path(), paper + " --temporal advection --trainer " + trainer);
    EXPECT_LT(score.rmse, 0.5 * std::min(spatial, temporal)) << trainer;
    EXPECT_NEAR(score.coverage, 0.9, 0.08) << trainer;
  }
}

TEST_F(FillTest, CovariatesFollowAWindThatTurns) {
  Simulate("--size 10 --steps 32 --mask-width 4 --turning-wind");
  const std::string neural =
      "--plain --noise 0.01 --order 1 --temporal neural --edges " + files_ / "edges.csv";
  const std::string wind =
      " --covariate u=" + files_ / "wind_u.csv" + " --covariate v=" + files_ / "wind_v.csv";
  EXPECT_LT(FillAndScore(files_.path(), neural + wind).rmse,
            0.7 * FillAndScore(files_.path(), neural).rmse);
}

TEST_F(FillTest, RealWeatherStations) {
  const std::string molene = STDGMRF_DATA_DIR "/molene";
  if (!std::filesystem::exists(molene)) GTEST_SKIP() << "the real data is not in " << molene;
  const Score score = FillAndScore(molene, "");
  EXPECT_LE(score.rmse, 0.88);
  EXPECT_GE(score.coverage, 0.84);
  EXPECT_LE(score.coverage, 0.95);
}

}  // namespace
}  // namespace stdgmrf
