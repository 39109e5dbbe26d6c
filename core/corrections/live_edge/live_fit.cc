// Fits the live edge, by replaying the record with some sensors silenced.

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "core/corrections/live_edge/live_regression.h"
#include "core/corrections/replay.h"
#include "core/model/trend.h"
#include "core/stats/calibrator.h"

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
constexpr double kInSampleInflation = 1.05;
// With this many silences, what they show of the sd counts as much as no change.
constexpr double kEvenSilences = 30;

// Spread over the record, so that no two silences overlap.
std::vector<Replay> ChooseMoments(int steps, int nodes) {
  const int longest = std::ranges::max(kSilences);
  const int room = steps - kReplayContext - longest;
  const int count =
      std::min(room / longest, std::clamp(kReplayedCells / (nodes * (kReplayContext + longest / 2)),
                                          kFewestReplays, kMostReplays));
  std::vector<Replay> moments;
  for (int turn = 0; turn < count; ++turn) {
    const int silence = kSilences[turn % kSilences.size()];
    // The remainder varies the time of day.
    const int end = steps - static_cast<int>(int64_t{turn} * room / count) - turn % 4;
    moments.push_back({end - silence - kReplayContext, end, 0,
                       turn % std::min(nodes, Replay::kSilentShare), silence});
  }
  return moments;
}

CellMask UnsilencedCells(const Readings& readings, const Estimates& estimates,
                         std::span<const Replay> moments) {
  CellMask usable = {readings.steps, readings.sensors};
  for (const CellReading& cell : estimates.inputs.readings) usable.cells.push_back(cell.present());
  for (const Replay& moment : moments)
    usable.Set(moment.end - moment.silent_steps, moment.end, moment.SilentNodes(estimates.nodes),
               false);
  return usable;
}

struct SilencedCell {
  int lead;
  double miss;  // In sd.
};

// Of the nodes that were read just before their silence.
void AddSilencedCells(const Estimates& record, const Replay& moment, const Estimates& replay,
                      std::vector<SilencedCell>& cells) {
  const int last = moment.end - moment.silent_steps - 1;
  for (const int node : moment.SilentNodes(record.nodes)) {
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
  Calibrator calibrator;
  for (const SilencedCell& cell : cells) {
    // A cell also speaks for the leads near its own. The later steps of a silence share their
    // error, so each counts for less.
    const double octaves = std::log2(static_cast<double>(cell.lead) / lead);
    calibrator.Add(cell.miss, std::exp(-octaves * octaves / 2) / cell.lead);
  }
  const auto silences = static_cast<double>(std::ranges::count(cells, 1, &SilencedCell::lead));
  const double factor = std::clamp(kInSampleInflation * calibrator.Factor(), 0.4, 3.0);
  return std::pow(factor, silences / (silences + kEvenSilences));
}

}  // namespace

absl::Status LiveEdge::Fit(const TrainingRecord& record) {
  const Readings& readings = record.readings;
  const SolvedModel& model = record.model;
  const int nodes = model.architecture.network().nodes();
  if (record.use != FitUse::kServing || !model.options().has_volatility() ||
      readings.steps < kFewestStepsToReplay || nodes < 2)
    return absl::OkStatus();
  const Estimates& estimates = record.estimates();
  const std::vector<Replay> moments = ChooseMoments(readings.steps, nodes);
  const RawDepartures departures(
      estimates, TrendValues(model.architecture, model.parameters, estimates.inputs), 0,
      readings.steps);
  for (const int steps : kLeads) fit_.leads.push_back({steps});
  fit_.nodes = FitLiveRegressions(departures, UnsilencedCells(readings, estimates, moments), nodes,
                                  fit_.leads);

  std::vector<SilencedCell> cells;
  for (const Replay& moment : moments) {
    ASSIGN_OR_RETURN(Estimates replay, record.solve(moment.Known(readings, nodes)));
    Apply(model, replay);
    AddSilencedCells(estimates, moment, replay, cells);
  }
  if (cells.empty()) fit_ = {};
  for (LiveFit::Lead& lead : fit_.leads) lead.sd_factor = SdFactorAt(cells, lead.steps);
  return absl::OkStatus();
}

}  // namespace stdgmrf
