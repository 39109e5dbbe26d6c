#include "core/learn/live_fit.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/learn/live_regression.h"

namespace stdgmrf {
namespace {

constexpr std::array kLeads = {1, 2, 4, 8, 16};
constexpr std::array kSilences = {6, 16, 6};  // Taken in turn.
constexpr int kReplayContext = 10;            // Steps before the silence.
constexpr int kFewestStepsToReplay = 96;
constexpr int kReplayedCells = 50'000;
constexpr int kFewestReplays = 3;
constexpr int kMostReplays = 120;
// The parameters have seen the silenced readings, and miss others by this many times as much.
constexpr double kFlattery = 1.05;
// With this many silences, what they show of the sd counts as much as no change.
constexpr double kEvenSilences = 30;

// Spread over the record, so that no two silences overlap.
std::vector<Replayer::Moment> ChooseMoments(int steps, int nodes) {
  const int longest = std::ranges::max(kSilences);
  const int room = steps - kReplayContext - longest;
  const int count =
      std::min(room / longest, std::clamp(kReplayedCells / (nodes * (kReplayContext + longest / 2)),
                                          kFewestReplays, kMostReplays));
  std::vector<Replayer::Moment> moments;
  for (int turn = 0; turn < count; ++turn) {
    const int silence = kSilences[turn % kSilences.size()];
    // The remainder varies the time of day.
    const int end = steps - static_cast<int>(int64_t{turn} * room / count) - turn % 4;
    moments.push_back({end - silence - kReplayContext, end, 0,
                       turn % std::min(nodes, Replayer::kSilentShare), silence});
  }
  return moments;
}

CellMask UnsilencedCells(const Readings& readings, const Estimates& estimates,
                         std::span<const Replayer::Moment> moments) {
  CellMask usable = {readings.steps, readings.sensors};
  for (const CellReading& cell : estimates.inputs.readings) usable.cells.push_back(cell.present());
  for (const Replayer::Moment& moment : moments) {
    for (int step = moment.end - moment.silent_steps; step < moment.end; ++step) {
      for (int node = moment.first_silent; node < estimates.nodes; node += Replayer::kSilentShare)
        usable.cells[usable.Index(step, node)] = false;
    }
  }
  return usable;
}

struct SilencedCell {
  int lead;
  double miss;  // In sd.
};

// Of the nodes that were read just before their silence.
void AddSilencedCells(const Estimates& record, const Replayer::Moment& moment,
                      const Estimates& replay, std::vector<SilencedCell>& cells) {
  const int last = moment.end - moment.silent_steps - 1;
  for (int node = moment.first_silent; node < record.nodes; node += Replayer::kSilentShare) {
    if (!record.inputs.At(last, node).present()) continue;
    for (int step = last + 1; step < moment.end; ++step) {
      const CellReading reading = record.inputs.At(step, node);
      if (!reading.present()) continue;
      const ValueTransform transform = record.TransformAt(step, node);
      const Gaussian estimate = replay.Standardised(step - moment.first, node, /*with_noise=*/true);
      cells.push_back(
          {step - last, transform.MissInSd(estimate, transform.Inverse(reading.value))});
    }
  }
}

double SdFactorAt(std::span<const SilencedCell> cells, int lead) {
  std::vector<std::pair<double, double>> weighted;
  double total = 0;
  for (const SilencedCell& cell : cells) {
    // A cell also speaks for the leads near its own. The later steps of a silence share their
    // error, so each counts for less.
    const double octaves = std::log2(static_cast<double>(cell.lead) / lead);
    total += weighted.emplace_back(cell.miss, std::exp(-octaves * octaves / 2) / cell.lead).second;
  }
  const auto silences = static_cast<double>(std::ranges::count(cells, 1, &SilencedCell::lead));
  std::ranges::sort(weighted);
  auto own = weighted.begin();
  for (double below = own->second; below < 0.9 * total; below += own->second) ++own;
  const double factor = std::clamp(kFlattery * own->first / CentralQuantile(0.9), 0.4, 3.0);
  return std::pow(factor, silences / (silences + kEvenSilences));
}

}  // namespace

absl::StatusOr<LiveFit> FitLiveEdge(const Replayer& replayer, const Fit& fit,
                                    const Estimates& estimates, std::span<const float> trend) {
  const Readings& readings = replayer.readings;
  if (readings.steps < kFewestStepsToReplay || estimates.nodes < 2) return LiveFit();
  const std::vector<Replayer::Moment> moments = ChooseMoments(readings.steps, estimates.nodes);
  const RawDepartures departures(estimates, trend, 0, readings.steps);
  LiveFit live;
  for (const int steps : kLeads) live.leads.push_back({steps});
  live.nodes = FitLiveRegressions(departures, UnsilencedCells(readings, estimates, moments),
                                  estimates.nodes, live.leads);

  std::vector<SilencedCell> cells;
  for (const Replayer::Moment& moment : moments) {
    ASSIGN_OR_RETURN(Posterior replay, replayer.Solve(fit, moment));
    CorrectLiveEdge(live, trend.subspan(estimates.Cell(moment.first, 0)), replay);
    AddSilencedCells(estimates, moment, replay, cells);
  }
  if (cells.empty()) return LiveFit();
  for (LiveFit::Lead& lead : live.leads) lead.sd_factor = SdFactorAt(cells, lead.steps);
  return live;
}

}  // namespace stdgmrf
