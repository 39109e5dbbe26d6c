// Injects faults into real networks, one sensor at a time, and counts what the health check finds.
// It makes the calls that a server makes after a training and after each write.

#include <Eigen/Dense>
#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>
#include <random>

#include "core/screen/health/health_check.h"
#include "core/screen/suspects.h"
#include "core/stats/quantiles.h"
#include "tests/bench/real_case.h"
#include "tests/bench/sections.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

constexpr std::array kTrainedShares = {0.5, 0.65, 0.8};
constexpr int kSensorsTried = 12;
constexpr int kMostNodesTimesTries = 2500;  // Each try checks the whole network.
constexpr int kCheckEvery = 4;
constexpr int kDeadline = 48;
constexpr int kDriftDeadline = 96;
constexpr std::array kProblems = {Problem::kOffset, Problem::kDrift, Problem::kGain,
                                  Problem::kDead};

struct Tally {
  void Add(const Tally& more) {
    tried += more.tried;
    named += more.named;
    blamed += more.blamed;
    delays.insert(delays.end(), more.delays.begin(), more.delays.end());
  }

  int tried = 0;
  int named = 0;            // Found, and as the right problem at the deadline.
  int blamed = 0;           // Other sensors that were reported only because of it.
  std::vector<int> delays;  // Of those that were found.
};

struct Outcomes {
  std::array<Tally, kProblems.size()> faults;
  // Of untouched data.
  double sensors = 0;
  double reported = 0;
  double readings = 0;
  double left_out = 0;
};

// The rms miss of a least-squares fit to the 8 most correlated sensors, in the readings' unit. It
// shares no code with the check. A gap in another sensor counts as the usual value plus the mean
// departure of the rest.
double ResidualSd(const Readings& readings, int node) {
  using Table = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Eigen::ArrayXXd all =
      Eigen::Map<const Table>(readings.value.data(), readings.steps, readings.sensors);
  const Eigen::ArrayXXd known = all.isFinite().cast<double>();
  const Eigen::ArrayXXd counts = known.colwise().sum().max(1);
  Eigen::ArrayXXd u = all.isFinite().select(all, 0);
  u = known * (u.rowwise() - (u.colwise().sum() / counts).row(0));
  const Eigen::ArrayXXd sd = (u.square().colwise().sum() / counts).sqrt().max(1e-9);
  u.rowwise() /= sd.row(0);
  const Eigen::VectorXd likeness = u.matrix().transpose() * u.col(node).matrix();
  std::vector<int> others;
  for (int other = 0; other < readings.sensors; ++other) {
    if (other != node) others.push_back(other);
  }
  std::ranges::sort(others, {}, [&](int other) { return -likeness[other]; });
  others.resize(std::min<size_t>(others.size(), 8));
  Eigen::ArrayXXd peers = u(Eigen::all, others);
  const Eigen::ArrayXXd present = known(Eigen::all, others);
  peers +=
      (1 - present).colwise() * (peers.rowwise().sum() / present.rowwise().sum().max(1)).eval();
  const Eigen::MatrixXd terms = peers.colwise() * known.col(node);
  const Eigen::VectorXd target = u.col(node);
  return sd(0, node) * (terms * terms.colPivHouseholderQr().solve(target) - target).norm() /
         std::sqrt(counts(0, node));
}

// A network that was trained on its first steps.
class TrainedCase {
 public:
  TrainedCase(const RealCase& data, int steps)
      : data_(data), network_(*data.spec->network), past_(data.readings.Stretch(0, steps)) {
    const auto [fault_spans, sound] = ScreenForTraining(network_, data.spec->options, past_);
    encoding_ =
        Must(ChooseEncoding(network_, data.spec->options, SoundReadings(network_, {}, sound)));
    fit_ = FitHealth(network_, encoding_, past_, fault_spans);
  }

  void CountAlarms(Outcomes& outcomes) const {
    for (int steps = 0; steps <= 4 * kDeadline && Has(steps); steps += kDeadline) {
      const Readings recent = Recent(steps);
      outcomes.reported += static_cast<double>(Reported(recent).size());
      for (int node = 0; node < network_.nodes(); ++node)
        outcomes.sensors += ReadCount(recent, node, kDeadline) > 0 ? 1 : 0;
    }
    Readings past = past_;
    outcomes.readings += static_cast<double>(
        std::ranges::count_if(past.value, [](double value) { return !std::isnan(value); }));
    past.fault_spans = fit_.fault_spans;
    for (const ReadingStatus& status : Screen(network_, {}, encoding_, {}, past).status)
      outcomes.left_out += status.fault != Fault::kNone ? 1 : 0;
  }

  // Only a sensor that is sound so far, and then reads in most steps, can show a new fault.
  void Inject(std::mt19937& random, Outcomes& outcomes) const {
    std::vector<int> nodes;
    const std::vector<FaultSpan> before = Reported(Recent(0));
    for (int node = 0; node < network_.nodes(); ++node) {
      if (ReadCount(Recent(kDeadline), node, kDeadline) >= kDeadline * 3 / 4 &&
          ReadCount(past_, node, past_.steps) >= 2 * kDeadline &&
          std::ranges::count(before, node, &FaultSpan::node) == 0)
        nodes.push_back(node);
    }
    std::ranges::shuffle(nodes, random);
    nodes.resize(std::min(
        {static_cast<int>(nodes.size()), kSensorsTried, kMostNodesTimesTries / network_.nodes()}));
    for (double sign = 1; const int node : nodes) {
      const double sd = (sign = -sign) * ResidualSd(past_, node);
      for (size_t kind = 0; kind < kProblems.size(); ++kind)
        Try(kProblems[kind], node, sd, outcomes.faults[kind]);
    }
  }

 private:
  bool Has(int steps) const { return past_.steps + steps <= data_.readings.steps; }

  // What a check sees, this many steps after the training.
  Readings Recent(int steps) const {
    const auto begin = static_cast<int>(std::max<int64_t>(fit_.CheckFrom() - past_.first_step, 0));
    return data_.readings.Stretch(begin, past_.steps + steps - begin);
  }

  static int ReadCount(const Readings& readings, int node, int last_steps) {
    int count = 0;
    for (int step = readings.steps - last_steps; step < readings.steps; ++step)
      count += std::isnan(readings.value[readings.Index(step, node)]) ? 0 : 1;
    return count;
  }

  std::vector<FaultSpan> Reported(const Readings& recent) const {
    std::vector<FaultSpan> fault_spans = CheckHealth(network_, encoding_, fit_, recent);
    std::erase_if(fault_spans, [](const FaultSpan& span) { return !span.ongoing; });
    return fault_spans;
  }

  Readings WithFault(Problem problem, int node, double sd, int steps) const {
    Readings recent = Recent(steps);
    for (int elapsed = 0; elapsed < steps; ++elapsed) {
      double& value = recent.value[recent.Index(recent.steps - steps + elapsed, node)];
      if (problem == Problem::kOffset) value += 3 * sd;
      if (problem == Problem::kDrift) value += 6 * sd * (elapsed + 1) / kDriftDeadline;
      if (problem == Problem::kGain) value *= sd > 0 ? 2 : 0.5;
      if (problem == Problem::kDead) value *= 0;
    }
    return recent;
  }

  void Try(Problem problem, int node, double sd, Tally& tally) const {
    const int deadline = problem == Problem::kDrift ? kDriftDeadline : kDeadline;
    if (!Has(deadline)) return;
    ++tally.tried;
    const std::vector<FaultSpan> untouched = Reported(Recent(deadline));
    for (const FaultSpan& span : Reported(WithFault(problem, node, sd, deadline))) {
      if (span.node == node) tally.named += span.problem == problem ? 1 : 0;
      if (span.node != node && std::ranges::count(untouched, span.node, &FaultSpan::node) == 0)
        ++tally.blamed;
    }
    for (int steps = kCheckEvery; steps <= deadline; steps += kCheckEvery) {
      if (std::ranges::count(Reported(WithFault(problem, node, sd, steps)), node,
                             &FaultSpan::node) > 0)
        return tally.delays.push_back(steps);
    }
  }

  const RealCase& data_;
  const Network& network_;
  const Readings past_;
  Encoding encoding_;
  HealthFit fit_;
};

void PrintOutcomes(const std::string& name, const Outcomes& outcomes) {
  std::printf("| %s |", name.c_str());
  for (const Tally& fault : outcomes.faults) {
    std::printf(" %.0f%%",
                100.0 * static_cast<double>(fault.delays.size()) / std::max(fault.tried, 1));
    if (!fault.delays.empty()) std::printf(" in %d", Quantile(fault.delays, 0.5));
    std::printf(" |");
  }
  std::printf(" %.1f%% | %.2f%% |\n", 100 * outcomes.reported / outcomes.sensors,
              100 * outcomes.left_out / outcomes.readings);
}

}  // namespace

void BenchmarkHealth(const BenchOptions& /*options*/) {
  std::printf(
      "| Network | Offset | Drift | Gain | Dead | Untouched sensors reported | Readings left out "
      "|\n|---|---|---|---|---|---|---|\n");
  Outcomes all;
  for (const std::filesystem::path& folder : RealCaseFolders()) {
    const RealCase data = Must(ReadRealCase(folder));
    if (data.readings.steps < 6 * kDeadline) continue;
    Outcomes outcomes;
    std::mt19937 random(1);
    for (const double share : kTrainedShares) {
      const TrainedCase trained(data, static_cast<int>(share * data.readings.steps));
      trained.CountAlarms(outcomes);
      trained.Inject(random, outcomes);
    }
    PrintOutcomes(folder.filename(), outcomes);
    // Each network counts alike, whatever its size.
    for (size_t kind = 0; kind < kProblems.size(); ++kind)
      all.faults[kind].Add(outcomes.faults[kind]);
    all.reported += outcomes.reported / outcomes.sensors;
    all.left_out += outcomes.left_out / outcomes.readings;
    all.sensors = ++all.readings;
  }
  if (all.sensors == 0) return void(std::puts("There are no real networks; set STDGMRF_DATA_DIR."));
  PrintOutcomes("All", all);
  std::printf("\n| Fault | Tried | Named rightly | Other sensors blamed |\n|---|---|---|---|\n");
  constexpr std::array kNames = {"Offset", "Drift", "Gain", "Dead"};
  for (size_t kind = 0; kind < kNames.size(); ++kind) {
    const Tally& tally = all.faults[kind];
    std::printf("| %s | %d | %d | %d |\n", kNames[kind], tally.tried, tally.named, tally.blamed);
  }
}

}  // namespace stdgmrf
