// Switches off each correction and rule in turn, on the real networks, and scores five questions.
//
// A case has two trials, each with a training of its own:
//
//   gaps, live, forecast    on the first three quarters of the steps, less some blocks
//   places, short records   without every fifth sensor, and with a tenth of another fifth's steps
//
// One such training serves all that acts on the answers. A rule of training needs another.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdio>
#include <map>
#include <mutex>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/backend/cpu/cpu_backend.h"
#include "core/evaluate/predictions.h"
#include "core/screen/health/health_check.h"
#include "core/train/question_scores.h"
#include "tests/bench/real_case.h"
#include "tests/bench/sections.h"

namespace stdgmrf {
namespace {

using ScoresByQuestion = std::map<std::string, Score>;

ModelOptions Ablated(ModelOptions options, std::string_view rule) {
  options.without.emplace(rule);
  return options;
}

class AblationTrial {
 public:
  enum class Hides { kBlocks, kSensors };

  // Of a long record it takes the last steps.
  AblationTrial(const RealCase& data, Hides hides)
      : network_(*data.spec->network),
        hides_(hides),
        readings_(data.readings.Last(std::min(data.readings.steps, kMostSteps))),
        trained_(hides == Hides::kBlocks ? readings_.Stretch(0, readings_.steps * 3 / 4)
                                         : readings_) {
    const int nodes = network_.nodes();
    const int steps = trained_.steps;
    const CellMask read = ReadCells(SoundReadings(network_, data.spec->options, trained_), steps);
    if (hides == Hides::kBlocks) {
      hidden_ = ChooseHeldOutCells(read, nodes, kFoldThatTrainingLacks);
      return;
    }
    places_ = EveryNth(0, nodes, 5);
    const std::vector<int> brief = EveryNth(2, nodes, 5);
    hidden_ = CellMask::None(steps, readings_.sensors)
                  .Set(0, steps * 9 / 20, brief)
                  .Set(steps * 11 / 20, steps, brief);
    for (size_t cell = 0; cell < read.cells.size(); ++cell)
      hidden_.cells[cell] = hidden_.cells[cell] && read.cells[cell];
    trained_ = Without(CellMask::None(steps, readings_.sensors).Set(0, steps, places_), trained_);
  }

  void Learn(const ModelOptions& options) {
    const Readings visible = Without(hidden_, trained_);
    const HealthyReadings healthy = ScreenForTraining(network_, options, visible);
    fit_ = Train(*backend_, network_, options, healthy.readings).value();
    fault_spans_ = FitHealth(network_, fit_.encoding, visible, healthy.fault_spans).fault_spans;
  }

  ScoresByQuestion Ask(const ModelOptions& options) const {
    const auto screened = [&](Readings readings) {
      readings.fault_spans = fault_spans_;
      return readings;
    };
    const Score restored = ScoreOf(
        Predict(*backend_, network_, options, fit_, screened(trained_), hidden_, nullptr).value());
    if (hides_ == Hides::kBlocks) {
      const RecordsEndScores end =
          ScoreRecordsEnd(*backend_, network_, options, fit_, screened(readings_)).value();
      return {{"gaps", restored}, {"live", end.live.model}, {"forecast", end.forecast.model}};
    }
    ScoresByQuestion scores = {{"short records", restored}};
    if (!network_.spatial().positions.points.empty())
      scores["places"] = ScorePlaces(*backend_, network_, options, fit_,
                                     screened(Without(hidden_, readings_)), places_)
                             .value()
                             .model;
    return scores;
  }

 private:
  static constexpr int kMostSteps = 3000;
  static constexpr uint32_t kFoldThatTrainingLacks = 6;

  std::unique_ptr<Backend> backend_ = MakeCpuBackend({.threads = 1});
  const Network& network_;
  Hides hides_;
  Readings readings_;
  Readings trained_;
  CellMask hidden_;
  std::vector<int> places_;
  Fit fit_;
  std::vector<FaultSpan> fault_spans_;
};

// How much worse one score is without a rule.
struct Loss {
  double percent = 0;
  std::string where;
};

class AblationTable {
 public:
  void Add(std::string_view rule, const std::string& name, const ScoresByQuestion& with,
           const ScoresByQuestion& without) {
    const std::lock_guard lock(mutex_);
    for (const auto& [question, score] : without) {
      const Score& usual = with.at(question);
      const std::string where = absl::StrCat(name, ", ", question);
      const Loss rmse = {100 * (score.rmse / usual.rmse - 1), where};
      const Loss interval = {100 * (score.interval / usual.interval - 1), where};
      std::fprintf(stderr, "%s; %s; %+.2f; %+.2f\n", std::string(rule).c_str(), where.c_str(),
                   rmse.percent, interval.percent);
      losses_[rule].first.push_back(rmse);
      losses_[rule].second.push_back(interval);
    }
  }

  void Print() const {
    std::puts(
        "| Without | RMSE, worst | RMSE, best | Interval score, worst | Interval score, best "
        "|\n|---|---|---|---|---|");
    const auto extremes = [](const std::vector<Loss>& losses) {
      const auto [best, worst] = std::ranges::minmax(losses, {}, &Loss::percent);
      return absl::StrFormat("%+.1f%% (%s) | %+.1f%%", worst.percent, worst.where, best.percent);
    };
    for (const auto& [rule, losses] : losses_) {
      std::printf("| `%s` | %s | %s |\n", std::string(rule).c_str(), extremes(losses.first).c_str(),
                  extremes(losses.second).c_str());
    }
  }

 private:
  std::mutex mutex_;
  std::map<std::string_view, std::pair<std::vector<Loss>, std::vector<Loss>>> losses_;
};

void Ablate(const std::filesystem::path& folder, AblationTrial::Hides hides,
            const BenchOptions& bench, AblationTable& table) {
  const auto wanted = [&](std::string_view rule) {
    return bench.rules.empty() || std::ranges::count(bench.rules, rule) > 0;
  };
  const auto retrains = [&](std::string_view rule) {
    const bool for_short_records = rule == rules::kScalePeers || rule == rules::kGradientMask;
    return wanted(rule) && for_short_records == (hides == AblationTrial::Hides::kSensors);
  };
  const RealCase data = ReadRealCase(folder).value();
  const ModelOptions& options = data.spec->options;
  AblationTrial trial(data, hides);
  trial.Learn(options);
  const ScoresByQuestion usual = trial.Ask(options);
  std::vector<std::string_view> of_answers = Corrections::Names();
  of_answers.insert(of_answers.end(), rules::kOfAnswers.begin(), rules::kOfAnswers.end());
  for (const std::string_view rule : of_answers) {
    if (wanted(rule)) table.Add(rule, folder.filename(), usual, trial.Ask(Ablated(options, rule)));
  }
  for (const std::string_view rule : rules::kOfTraining) {
    if (!retrains(rule)) continue;
    trial.Learn(Ablated(options, rule));
    table.Add(rule, folder.filename(), usual, trial.Ask(Ablated(options, rule)));
  }
}

}  // namespace

void BenchmarkAblation(const BenchOptions& options) {
  std::vector<std::filesystem::path> folders = RealCaseFolders();
  std::erase_if(folders, [&](const std::filesystem::path& folder) {
    return std::ranges::count(options.cases, folder.filename().string()) == 0;
  });
  if (folders.empty()) return static_cast<void>(std::puts("Name real networks with --case."));
  AblationTable table;
  {
    std::atomic<size_t> next = 0;
    std::vector<std::jthread> workers(std::thread::hardware_concurrency());
    for (std::jthread& worker : workers) {
      worker = std::jthread([&] {
        for (size_t job = next++; job < 2 * folders.size(); job = next++)
          Ablate(folders[job / 2], static_cast<AblationTrial::Hides>(job % 2), options, table);
      });
    }
  }
  table.Print();
}

}  // namespace stdgmrf
