// A whole case on the GPU and on the CPU. Its folder has nodes.csv, readings.csv, and perhaps
// edges.csv and hidden.csv.

#include <cmath>
#include <filesystem>
#include <map>
#include <set>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "tests/bench/served_workload.h"
#include "tests/gpu/served_answers.h"
#include "tests/gpu/subject.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

using Rows = std::vector<std::vector<std::string>>;

// The same for a row of estimates and a row of hidden readings that name one instant and sensor,
// whichever UTC offset each is written with.
std::pair<absl::Time, std::string> CellOf(const std::vector<std::string>& row) {
  absl::Time time;
  if (!absl::ParseTime(absl::RFC3339_full, row.at(0), &time, nullptr))
    throw std::runtime_error("'" + row[0] + "' is not a time like 2024-03-01T00:05:00Z");
  return {time, row.at(1)};
}

struct Filled {
  double seconds = 0;
  double rmse = NAN;
  double coverage = NAN;
  int64_t step_seconds = 0;
  int64_t steps = 0;
};

class Case : public testing::Test {
 protected:
  std::string Path(const char* name) const { return subject_.case_folder + "/" + name; }

  std::vector<std::string> WithNetwork(std::vector<std::string> arguments) const {
    arguments.insert(arguments.end(), {"--nodes", Path("nodes.csv")});
    if (std::filesystem::exists(Path("edges.csv")))
      arguments.insert(arguments.end(), {"--edges", Path("edges.csv")});
    return arguments;
  }

  // Estimates begin time,node,mean,sd,median,lower,upper, and hidden readings time,node,value.
  void Score(const Rows& estimates, Filled& filled) const {
    std::ostringstream text;
    text << std::ifstream(Path("hidden.csv")).rdbuf();
    std::map<std::pair<absl::Time, std::string>, double> hidden;
    for (const auto& row : CsvRows(text.str())) hidden[CellOf(row)] = std::stod(row.at(2));
    double squares = 0;
    double covered = 0;
    double count = 0;
    for (const auto& row : estimates) {
      const auto truth = hidden.find(CellOf(row));
      if (truth == hidden.end()) continue;
      squares += std::pow(std::stod(row.at(2)) - truth->second, 2);
      covered +=
          std::stod(row.at(5)) <= truth->second && truth->second <= std::stod(row.at(6)) ? 1 : 0;
      ++count;
    }
    EXPECT_EQ(count, hidden.size()) << "some rows of hidden.csv have no estimate";
    filled.rmse = std::sqrt(squares / count);
    filled.coverage = covered / count;
  }

  Filled Fill(const std::string& device) const {
    Outcome outcome;
    Filled filled = {Once([&] {
      outcome = RunBinary("stdgmrf", WithNetwork({"fill", Path("readings.csv"), "--with-noise",
                                                  "--device", device}));
    })};
    std::cout << outcome.err;
    if (outcome.exit_code != 0) throw std::runtime_error("fill failed with --device " + device);
    const Rows estimates = CsvRows(outcome.out);
    std::set<absl::Time> times;
    for (const auto& row : estimates) {
      if (row[1] == estimates[0][1]) times.insert(CellOf(row).first);
    }
    if (times.size() < 2) throw std::runtime_error("a case needs two steps");
    filled.steps = std::ssize(times);
    filled.step_seconds = absl::ToInt64Seconds(*std::next(times.begin()) - *times.begin());
    if (std::filesystem::exists(Path("hidden.csv"))) Score(estimates, filled);
    return filled;
  }

  const Subject& subject_ = Subject::Get();
};

TEST_F(Case, IsFilledAlikeOnTheDeviceAndTheCpu) {
  ASSERT_FALSE(subject_.case_folder.empty()) << "name a folder with --case";
  const Filled on_cpu = Fill("cpu");
  const Filled on_device = subject_.is_rehearsal() ? on_cpu : Fill(subject_.device);
  // Rounding may tip a training's choice between two candidates that are about as good.
  if (!std::isnan(on_cpu.rmse)) {
    EXPECT_NEAR(on_device.rmse / on_cpu.rmse, 1, 0.05);
  }

  // Any parameters serve to compare the solvers, so this training is a short one.
  const ScratchServer tested(subject_.device);
  const ScratchServer trusted("cpu");
  tested.Run(
      WithNetwork({"create", "m", "--step", absl::StrFormat("%ds", on_cpu.step_seconds), "--window",
                   std::to_string(on_cpu.steps), "--iterations", "40", "--retrain-every", "0"}));
  tested.Run({"ingest", "m", Path("readings.csv")});
  tested.Run({"train", "m"});
  tested.CopyTo(trusted, "m");
  const WindowAnswer answer = WindowAnswer::Of(tested, "m");
  const double difference = DifferenceInSd(answer, WindowAnswer::Of(trusted, "m"));
  EXPECT_LE(difference, kMostDifferenceInSd);
  EXPECT_THAT(answer.device, testing::StartsWith(subject_.device));
  EXPECT_EQ(tested.Failovers(), 0) << tested.process.Log();

  for (const auto& [name, filled] : {std::pair("device", on_device), {"host", on_cpu}}) {
    ReportFigure(absl::StrFormat("%-6s %6.1f s, RMSE %.4g, coverage %.3f", name, filled.seconds,
                                 filled.rmse, filled.coverage));
  }
  ReportFigure(absl::StrFormat("%.4f sd apart at most, with the same parameters", difference));
}

}  // namespace
}  // namespace stdgmrf
