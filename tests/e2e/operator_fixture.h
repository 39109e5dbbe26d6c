// The real server with a clock to turn, and a model "m" of eight hourly sensors s0 to s7.

#pragma once

#include <csignal>
#include <functional>
#include <map>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "tests/support/processes.h"
#include "tests/support/requests.h"
#include "tests/support/smooth_field.h"

namespace stdgmrf {

class OperatorTest : public testing::Test {
 protected:
  static constexpr int kSensors = 8;
  static constexpr int64_t kStart = 1'704'067'200;  // 2024-01-01T00:00:00Z
  using Row = std::map<std::string, std::string>;
  // Gives what a sensor sends, or NaN for nothing.
  using Sender = std::function<double(int hour, int sensor, double value)>;

  static std::string TimeAt(int hour) {
    return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixSeconds(kStart + hour * kHour),
                            absl::UTCTimeZone());
  }

  void SetUp() override {
    SetClock(0);
    Start();
  }
  // A sanitizer that has found something changes the exit code.
  void TearDown() override { EXPECT_LE(server_->Stop(SIGTERM), 0) << server_->Log(); }

  void Start(std::vector<std::string> flags = {}) {
    flags.insert(flags.end(), {"--clock-file", files_ / "clock", "--threads", "1"});
    server_.reset();
    server_ = std::make_unique<ServerProcess>(files_ / "data", flags);
  }

  // To the middle of that hour.
  void SetClock(int hour) {
    std::filesystem::rename(files_.Write("next", absl::StrCat(kStart + hour * kHour + kHour / 2)),
                            files_ / "clock");
  }

  Outcome Succeed(const std::vector<std::string>& arguments, const std::string& input = "") {
    Outcome outcome = server_->Run(arguments, input);
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
    return outcome;
  }

  // What a command prints, by its columns' headings.
  std::vector<Row> Table(const std::vector<std::string>& arguments) {
    const std::string out = Succeed(arguments).out;
    const std::vector<std::string> headings = absl::StrSplit(out.substr(0, out.find('\n')), ',');
    std::vector<Row> rows;
    for (const std::vector<std::string>& cells : CsvRows(out)) {
      Row& row = rows.emplace_back();
      for (size_t i = 0; i < headings.size(); ++i) row[headings[i]] = cells.at(i);
    }
    return rows;
  }

  Row Cell(const std::string& node, int hour) {
    return Table({"query", "m", "--node", node, "--from", TimeAt(hour), "--to", TimeAt(hour)})
        .at(0);
  }
  Row SensorRow(const std::string& node) { return Table({"sensors", "m", "--node", node}).at(0); }
  double Gauge(const std::string& name) {
    return server_->Metric(absl::StrCat("stdgmrf_", name, "{model=\"m\"}"));
  }

  // The test's own time limit ends this if it never holds.
  static void Await(const std::function<bool()>& condition) {
    for (;; std::this_thread::sleep_for(std::chrono::milliseconds(5))) {
      try {
        if (condition()) return;
      } catch (const std::runtime_error&) {
        // A gauge is not there yet.
      }
    }
  }

  // The even sensors have the label side=east.
  void Create(std::vector<std::string> flags = {"--retrain-every", "0"},
              const std::string& model = "m") {
    std::string nodes = "id,x,y,name,side\n";
    for (int sensor = 0; sensor < kSensors; ++sensor) {
      absl::StrAppendFormat(&nodes, "s%d,%f,%f,Site %d,%s\n", sensor, field_.sites[sensor].x,
                            field_.sites[sensor].y, sensor, sensor % 2 == 0 ? "east" : "west");
    }
    flags.insert(flags.begin(),
                 {"create", model, "--nodes", "-", "--step", "1h", "--iterations", "40"});
    Succeed(flags, nodes);
  }

  // Turns the clock to the last of these hours, and sends their readings.
  void Feed(int first, int end, const Sender& sender = nullptr, const std::string& model = "m") {
    SetClock(end - 1);
    std::string table = "time,node,value\n";
    for (int hour = first; hour < end; ++hour) {
      for (int sensor = 0; sensor < kSensors; ++sensor) {
        const double value =
            sender ? sender(hour, sensor, field_.At(hour, sensor)) : field_.At(hour, sensor);
        if (!std::isnan(value))
          absl::StrAppendFormat(&table, "%s,s%d,%.3f\n", TimeAt(hour), sensor, value);
      }
    }
    Succeed({"ingest", model, "-"}, table);
  }

  SmoothField field_{kSensors, 600};
  TempDirectory files_;
  std::unique_ptr<ServerProcess> server_;
};

}  // namespace stdgmrf
