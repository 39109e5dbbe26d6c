// What `fill` says of the readings that it leaves out or corrects, in the rows and in its summary.

#include <cmath>
#include <functional>
#include <random>

#include "absl/strings/str_cat.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

class FillNotesTest : public testing::Test {
 protected:
  static constexpr int kSensors = 6;
  static constexpr int kFaultColumn = 8;

  // Sensors S0 to S5 share their weather, for 21 days from 1 March. S3 reads what `spoil` says.
  static Outcome Fill(const std::function<double(int hour, double value)>& spoil,
                      std::vector<std::string> flags = {}) {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    std::string table = "time,S0,S1,S2,S3,S4,S5";
    double weather = 0;
    for (int hour = 0; hour < 21 * 24; ++hour) {
      weather = 0.95 * weather + normal(random);
      absl::StrAppend(&table, "\n", 1'709'251'200 + 3600 * hour);
      for (int sensor = 0; sensor < kSensors; ++sensor) {
        const double value = 20 + weather + 0.2 * normal(random);
        absl::StrAppend(&table, ",", sensor == 3 ? spoil(hour, value) : value);
      }
    }
    flags.insert(flags.begin(), {"fill", "-", "--iterations", "40"});
    return RunBinary("stdgmrf", flags, table + "\n");
  }

  static std::vector<std::string> RowOfS3(const Outcome& outcome, int hour) {
    return CsvRows(outcome.out).at(hour * kSensors + 3);
  }
  static double WithOffset(int hour, double value) { return value + (hour >= 17 * 24 ? 2 : 0); }
};

TEST_F(FillNotesTest, NameAnOffsetItsSizeAndItsStart) {
  const Outcome outcome = Fill(WithOffset);
  EXPECT_THAT(
      outcome.err,
      testing::ContainsRegex(
          "\"S3\" has an offset, and reads about (1\\.9|2)[.0-9]* too high from 2024-03-18T00:00"));
  EXPECT_THAT(outcome.err, testing::Not(testing::ContainsRegex("note: \"S[^3]\"")));
  EXPECT_THAT(outcome.err,
              HasSubstr("96 of the readings counted for other sensors only once corrected"));
  EXPECT_EQ(RowOfS3(outcome, 100).back(), "");
  EXPECT_EQ(RowOfS3(outcome, 450).back(), "offset");
}

TEST_F(FillNotesTest, NameAWrongUnitThatIsLeftOut) {
  const Outcome outcome = Fill(
      [](int hour, double value) { return hour >= 300 && hour < 400 ? 32 + 1.8 * value : value; });
  EXPECT_THAT(outcome.err,
              HasSubstr("until 2024-03-17T16:00:00+00:00; those readings did not count"));
  EXPECT_EQ(RowOfS3(outcome, 350).at(kFaultColumn), "miscalibrated");
}

TEST_F(FillNotesTest, NameASensorThatNeverVaried) {
  const Outcome outcome = Fill([](int hour, double) { return hour == 200 ? NAN : 0; });
  EXPECT_THAT(outcome.err, HasSubstr("\"S3\" reads one value only from 2024-03-01T00:00"));
  EXPECT_NEAR(std::stod(RowOfS3(outcome, 200).at(2)), 0, 0.01);
}

TEST_F(FillNotesTest, ARuleIsSwitchedOffByItsName) {
  EXPECT_EQ(RowOfS3(Fill(WithOffset, {"--without", "health,volatility"}), 450).back(), "");
  const Outcome unknown = Fill(WithOffset, {"--without", "helth"});
  EXPECT_NE(unknown.exit_code, 0);
  EXPECT_THAT(unknown.err, HasSubstr("there are volatility, experts"));
}

}  // namespace
}  // namespace stdgmrf
