// Records on which a model of one step at a time goes wrong, through the real binaries.

#include <cmath>
#include <functional>
#include <numbers>
#include <random>

#include "absl/strings/str_cat.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

class HardCasesTest : public testing::Test {
 protected:
  enum Column { kMean = 2, kLower = 5, kUpper = 6, kExceedance = 9 };
  static constexpr int kSensors = 5;
  using Cells = std::function<std::string(int step, int sensor)>;

  static std::string Text(double value) { return absl::StrCat(value); }

  // From Monday 22 April 2024.
  static std::string Table(int steps, const Cells& cells, int step_seconds = 3600) {
    std::string table = "time,S0,S1,S2,S3,S4\n";
    for (int step = 0; step < steps; ++step) {
      absl::StrAppend(&table, 1'713'744'000 + step_seconds * step);
      for (int sensor = 0; sensor < kSensors; ++sensor)
        absl::StrAppend(&table, ",", cells(step, sensor));
      table += "\n";
    }
    return table;
  }

  void Fill(const std::string& table, std::vector<std::string> flags = {}) {
    flags.insert(flags.begin(), {"fill", "-"});
    outcome_ = RunBinary("stdgmrf", flags, table);
    ASSERT_EQ(outcome_.exit_code, 0) << outcome_.err;
    rows_ = CsvRows(outcome_.out);
  }

  double At(int step, int sensor, Column column = kMean) const {
    return std::strtod(rows_.at(step * kSensors + sensor).at(column).c_str(), nullptr);
  }

  double Rmse(int begin, int end, const std::function<double(int, int)>& truth) const {
    double squares = 0;
    for (int cell = begin * kSensors; cell < end * kSensors; ++cell)
      squares += std::pow(
          At(cell / kSensors, cell % kSensors) - truth(cell / kSensors, cell % kSensors), 2);
    return std::sqrt(squares / ((end - begin) * kSensors));
  }

  // Weather that all sensors share, with an sd of about 3.
  std::vector<double> Weather(int steps) {
    std::vector<double> weather(steps);
    for (int step = 1; step < steps; ++step) weather[step] = 0.95 * weather[step - 1] + Draw();
    return weather;
  }

  // Five weeks with rush hours on workdays. The holidays are 1, 9 and 20 May.
  std::string CountsWithoutTheLastHoliday() {
    return Table(35 * 24, [&](int step, int sensor) {
      const int day = step / 24;
      const int hour = step % 24;
      const bool rests = day % 7 >= 5 || day == 9 || day == 17;
      const int count = hour < 6 ? 10 : !rests && (hour == 8 || hour == 17) ? 300 : 60;
      return day == 28 ? "" : Text((1 + sensor) * count * (1 + 0.05 * Draw()));
    });
  }

  double Draw() { return normal_(random_); }

  std::mt19937 random_{1};
  std::normal_distribution<double> normal_;
  TempDirectory files_;
  Outcome outcome_;
  std::vector<std::vector<std::string>> rows_;
};

TEST_F(HardCasesTest, ATideIsForecastFromItsCycles) {
  const auto tide = [](int step, int sensor) {
    const double turns = 2 * std::numbers::pi * step;
    return std::cos(turns / 12.42 + sensor) + 0.4 * std::cos(turns / 25.82 - sensor);
  };
  Fill(Table(1200, [&](int step, int sensor) { return Text(tide(step, sensor) + 0.1 * Draw()); }),
       {"--horizon", "120"});
  EXPECT_LT(Rmse(1200, 1320, tide), 0.06);
}

TEST_F(HardCasesTest, ACovariateThatIsKnownAheadDecidesTheForecast) {
  const std::vector<double> outdoor = Weather(724);
  const auto demand = [&](int step, int sensor) { return 100 - (3 + sensor) * outdoor[step]; };
  const std::string known =
      files_.Write("outdoor.csv", Table(724, [&](int step, int) { return Text(outdoor[step]); }));
  Fill(Table(700, [&](int step, int sensor) { return Text(demand(step, sensor) + Draw()); }),
       {"--covariate", "outdoor=" + known, "--horizon", "24"});
  EXPECT_LT(Rmse(700, 724, demand), 1.5) << "the demand's sd is about 15";
}

TEST_F(HardCasesTest, AHolidayThatNobodyReadIsLikeASunday) {
  const std::string table = CountsWithoutTheLastHoliday();
  Fill(table, {"--holidays", files_.Write("days.txt", "2024-05-01\n2024-05-09\n2024-05-20\n")});
  EXPECT_NEAR(At(28 * 24 + 8, 0), 60, 10);
  Fill(table);
  EXPECT_GT(At(28 * 24 + 8, 0), 150);
}

TEST_F(HardCasesTest, AServedModelUsesANewHolidayAtOnceAndKeepsIt) {
  const std::string nodes = files_.Write("nodes.csv", "id\nS0\nS1\nS2\nS3\nS4\n");
  const auto at_eight = [](const ServerProcess& server) {
    const std::string time = "2024-05-20T08:00Z";
    return std::stod(
        CsvRows(server.Run({"query", "m", "--from", time, "--to", time}).out).at(0).at(kMean));
  };
  const std::string past = "2024-05-09\n2024-05-01\n";
  {
    const ServerProcess server(files_ / "data");
    server.Run({"create", "m", "--nodes", nodes, "--step", "1h", "--holidays", "-"}, past);
    server.Run({"ingest", "m", "-"}, CountsWithoutTheLastHoliday());
    ASSERT_EQ(server.Run({"train", "m"}).exit_code, 0);
    EXPECT_NEAR(at_eight(server), 300, 30);
    ASSERT_EQ(server.Run({"update", "m", "--holidays", "-"}, past + "2024-05-20").exit_code, 0);
    EXPECT_NEAR(at_eight(server), 60, 10);
  }
  const ServerProcess restarted(files_ / "data");
  EXPECT_NEAR(at_eight(restarted), 60, 10);
  EXPECT_THAT(restarted.Run({"describe", "m"}).out,
              testing::HasSubstr("3, from 2024-05-01 to 2024-05-20"));
}

TEST_F(HardCasesTest, WellsThatAreReadEveryFewWeeksAreRestoredAsWellAsByALine) {
  constexpr int kApart = 21;
  const auto level = [](int day, int well) { return 10 * well + std::sin(day / 58.0 + well); };
  Fill(
      Table(
          1000,
          [&](int day, int well) { return day % kApart == 4 * well ? Text(level(day, well)) : ""; },
          86'400),
      {"--step", "1d"});
  const double of_model = Rmse(kApart, 950, level);
  double squares = 0;
  for (int day = kApart; day < 950; ++day) {
    const int last = day - day % kApart;
    squares +=
        std::pow(std::lerp(level(last, 0), level(last + kApart, 0), 1.0 * (day - last) / kApart) -
                     level(day, 0),
                 2);
  }
  EXPECT_LT(of_model, 1.5 * std::sqrt(squares / (950 - kApart)));
  EXPECT_THAT(outcome_.err, testing::Not(testing::HasSubstr("Warning")));
}

TEST_F(HardCasesTest, AnOnsetThatNeighboursShareIsBelieved) {
  const std::vector<double> weather = Weather(400);
  Fill(Table(400,
             [&](int step, int sensor) {
               const double smoke =
                   step < 398 || sensor > 2 ? 0 : (step - 397) * 150.0 / (1 + sensor);
               return Text(20 + weather[step] + Draw() + smoke);
             }),
       {"--limit", "250"});
  EXPECT_GT(At(399, 0, kExceedance), 0.5);
}

TEST_F(HardCasesTest, ALoneJumpStaysOpenUntilTheNextReadingDecides) {
  const std::vector<double> weather = Weather(401);
  const Cells cells = [&](int step, int sensor) {
    return Text(20 + weather[step] + 0.3 * Draw() + (step == 399 && sensor == 2 ? 100 : 0));
  };
  Fill(Table(400, cells), {"--limit", "70"});
  EXPECT_LT(At(399, 2, kLower), 40);
  EXPECT_GT(At(399, 2, kUpper), 100);
  EXPECT_THAT(At(399, 2, kExceedance), testing::AllOf(testing::Gt(0.1), testing::Lt(0.5)));
  Fill(Table(401, cells), {"--limit", "70"});
  EXPECT_LT(At(399, 2, kUpper), 40);
  EXPECT_LT(At(399, 2, kExceedance), 0.001);
}

TEST_F(HardCasesTest, ReadingsThatAreAllLimitsLeaveMuchOfTheRangeBelowOpen) {
  const std::vector<double> weather = Weather(200);
  for (const int censored : {1, kSensors}) {
    Fill(Table(200, [&](int step, int sensor) {
      return (step + sensor) % 10 == 9 ? ""
             : sensor < censored       ? "<5"
                                       : Text(20 + weather[step] + Draw());
    }));
    for (const int step : {98, 99}) EXPECT_GT(At(step, 0, kUpper) - At(step, 0, kLower), 2.5);
    EXPECT_LE(At(98, 0, kUpper), 5);
  }
}

}  // namespace
}  // namespace stdgmrf
