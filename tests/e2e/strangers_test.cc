// A network that comes with nothing but its readings, through the real binaries.

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "tests/support/processes.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

// Twelve sensors, each 100 above the last, with a daily rhythm and some gaps.
class Strangers : public testing::Test {
 protected:
  static constexpr int kNodes = 12;
  static constexpr int kSteps = 300;

  Strangers() {
    std::string ids = "id\n";
    std::string table = "time";
    for (int node = 0; node < kNodes; ++node) {
      absl::StrAppend(&ids, "s", node, "\n");
      absl::StrAppend(&table, ",s", node);
    }
    for (int step = 0; step < kSteps; ++step) {
      absl::StrAppend(&table, "\n",
                      absl::FormatTime(absl::FromUnixSeconds(1'704'067'200 + 3600 * step),
                                       absl::UTCTimeZone()));
      for (int node = 0; node < kNodes; ++node) {
        field_.At(step, node) += 100 * node + (step % 24 == node ? 8 : 0);
        absl::StrAppend(&table, ",",
                        (step + 9 * node) % 50 < 6 ? "" : absl::StrCat(field_.At(step, node)));
      }
    }
    ids_ = files_.Write("ids.csv", ids);
    readings_ = files_.Write("readings.csv", table + "\n");
  }

  double RmseInGaps(const std::string& output) const {
    const auto rows = CsvRows(output);
    EXPECT_EQ(rows.size(), kNodes * kSteps);
    ScoreSum sum;
    for (size_t cell = 0; cell < rows.size(); ++cell) {
      if (rows[cell][7].empty()) sum.Add(std::stod(rows[cell][2]), field_.readings.value[cell]);
    }
    return sum.Mean().rmse;
  }

  void Train(const ServerProcess& server, std::vector<std::string> flags = {}) const {
    flags.insert(flags.begin(),
                 {"create", "m", "--nodes", ids_, "--step", "1h", "--retrain-every", "0"});
    ASSERT_EQ(server.Run(flags).exit_code, 0);
    ASSERT_EQ(server.Run({"ingest", "m", readings_}).exit_code, 0);
    ASSERT_EQ(server.Run({"train", "m"}).exit_code, 0);
  }

  SmoothField field_{kNodes, kSteps};
  TempDirectory files_;
  std::string ids_;
  std::string readings_;
};

TEST_F(Strangers, AreFilledFromAWideFileAlone) {
  const Outcome outcome = RunBinary("stdgmrf", {"fill", readings_});
  ASSERT_EQ(outcome.exit_code, 0) << outcome.err;
  EXPECT_LT(RmseInGaps(outcome.out), 0.7) << "the field's sd is 2.7";
  EXPECT_THAT(outcome.err,
              AllOf(HasSubstr("% better than linear interpolation"), Not(HasSubstr("warning"))));
}

TEST_F(Strangers, KeepTheirScalesAndGraphThroughARestartAnExportAndANewSensor) {
  std::string answer;
  {
    const ServerProcess server(files_ / "data");
    Train(server);
    answer = server.Run({"query", "m"}).out;
    ASSERT_EQ(server.Run({"export", "m", files_ / "m.stdgmrf"}).exit_code, 0);
  }
  const ServerProcess server(files_ / "data");
  EXPECT_LT(RmseInGaps(answer), 0.7);
  EXPECT_EQ(server.Run({"query", "m"}).out, answer);
  ASSERT_EQ(server.Run({"import", "copy", files_ / "m.stdgmrf"}).exit_code, 0);
  EXPECT_EQ(server.Run({"query", "copy"}).out, answer);
  EXPECT_THAT(server.Run({"describe", "m"}).out,
              AllOf(HasSubstr("found from the readings"), Not(HasSubstr("Warning"))));
  EXPECT_EQ(server.Metric("stdgmrf_loses_to_simple_rule{model=\"m\"}"), 0);

  ASSERT_EQ(server.Run({"sensors", "m", "--add", files_.Write("new.csv", "id\nnew\n")}).exit_code,
            0);
  // Nothing says at which of the levels it reads, so its band must span most of them.
  const auto row = CsvRows(server.Run({"query", "m", "--node", "new"}).out).at(100);
  EXPECT_LT(std::stod(row[5]), 300);
  EXPECT_GT(std::stod(row[6]), 800);
}

// The paper's model has one level for all sensors.
TEST_F(Strangers, AreToldWhenASimpleRuleDoesBetter) {
  const Outcome outcome =
      RunBinary("stdgmrf", {"fill", readings_, "--plain", "--temporal", "none"});
  EXPECT_EQ(outcome.exit_code, 0);
  EXPECT_THAT(outcome.err, testing::ContainsRegex("warning: a simple rule .* at s[0-9]+, s[0-9]+"));

  const ServerProcess server(files_ / "data");
  Train(server, {"--plain", "--temporal", "none"});
  EXPECT_THAT(server.Run({"describe", "m"}).out,
              AllOf(HasSubstr("times that of linear interpolation"),
                    testing::ContainsRegex("Warning .* s11")));
  EXPECT_EQ(server.Metric("stdgmrf_loses_to_simple_rule{model=\"m\"}"), 1);
  EXPECT_GT(server.Metric("stdgmrf_weak_sensors{model=\"m\"}"), 5);
  EXPECT_GT(server.Metric("stdgmrf_comparison_rmse{method=\"model\",model=\"m\"}"),
            2 * server.Metric("stdgmrf_comparison_rmse{method=\"linear\",model=\"m\"}"));
}

}  // namespace
}  // namespace stdgmrf
