#include "core/corrections/experts/gap_experts.h"

#include <algorithm>
#include <array>

#include "base/status_macros.h"
#include "core/backend/host_threads.h"
#include "core/corrections/corrections.h"
#include "core/corrections/replay.h"
#include "core/data/neighbourhood.h"

namespace stdgmrf {
namespace {

constexpr std::array kExperts = {Expert::kAlone, Expert::kLevels, Expert::kChanges};
constexpr int kFewestSteps = 48;
constexpr size_t kMostCases = 10'000;
constexpr int kCellsToHideIn = 60'000;

// `before` and `after` are the node's nearest readings, which may lie beyond the series.
Surroundings Around(int row, int before, int after, int rows) {
  constexpr std::array kBlockEnds = {1, 2, 5, 13, 40};  // In steps from the gap's end.
  Surroundings known = {.step = row,
                        .earliest = std::max(row - kNearbySteps, 0),
                        .latest = std::min(row + kNearbySteps, rows - 1)};
  if (before >= 0 || row >= kNearbySteps) known.before = std::max(before, known.earliest);
  if (after < rows || row + kNearbySteps < rows) known.after = std::min(after, known.latest);
  for (int begin = 0; const int end : kBlockEnds) {
    if (const std::optional<int> last = known.before; last && *last - begin >= known.earliest) {
      const int first = std::max(*last - end + 1, known.earliest);
      known.blocks.push_back({first, *last - begin - first + 1});
    }
    if (const std::optional<int> first = known.after; first && *first + begin <= known.latest)
      known.blocks.push_back({*first + begin, std::min(end, known.latest - *first + 1) - begin});
    begin = end;
  }
  return known;
}

// The cells of one run share most of their error.
double Draws(std::span<const HiddenCase> cases) {
  double draws = 0;
  for (const HiddenCase& cell : cases) draws += 1 / (1 + 4 * cell.opinions.distance);
  return draws;
}

}  // namespace

template <class Visit>
void GapExperts::ForEachCase(const Estimates& estimates, const PlainSeries& series, int offset,
                             int node, const Visit& visit) const {
  if (!panel_.Knows(node) || series.read.col(node).all()) return;
  const Consultation experts(panel_, series, node);
  // The model has weighed a limit, or a reading with an sd, so its estimate stands for it.
  const auto is_known = [&](int row) {
    return row + offset < 0 ? series.read(row, node)
                            : estimates.inputs.At(row + offset, node).present();
  };
  for (int row = 0, before = -1, after = 0; row < series.steps(); ++row) {
    if (is_known(row)) before = row;
    if (before == row || row + offset < 0) continue;
    for (after = std::max(after, row); after < series.steps() && !is_known(after);) ++after;
    const int step = row + offset;
    visit(step, [&] {
      const Surroundings known = Around(row, before, after, series.steps());
      Case cell = {estimates.SiteTransformAt(step, node),
                   estimates.Standardised(step, node, /*with_noise=*/true)};
      if (known.before || known.after) cell.opinions = experts.At(known);
      for (Gaussian& opinion : cell.opinions.of) opinion.sd *= widening_;
      return std::pair(cell, !known.before || !known.after);
    });
  }
}

void GapExperts::Apply(const SolvedModel& model, Estimates& estimates) const {
  const int begin = std::max(model.backcast_steps, 0);
  const int end = model.continues ? estimates.inputs.steps : estimates.LastReadStep() + 1;
  if (!gaps_.fitted() || end <= begin) return;
  const PlainSeries series(model, estimates, begin, end);
  estimates.corrected.resize(estimates.moments.mean.size());
  ParallelFor(estimates.nodes, [&](int node) {
    ForEachCase(estimates, series, begin, node, [&](int step, const auto& ask) {
      const auto [cell, at_edge] = ask();
      estimates.Correct(step, node, (at_edge && edge_.fitted() ? edge_ : gaps_).Blend(cell));
    });
  });
}

void GapExperts::Transfer(Archive& archive) {
  panel_.Transfer(archive);
  archive.Group("gaps", [&] { gaps_.Transfer(archive); });
  archive.Group("edge", [&] { edge_.Transfer(archive); });
  archive.Number("widening", widening_, {1e-3, 1e3});
}

void GapExperts::FitPanel(const SolvedModel& model, const PlainSeries& series) {
  panel_ =
      Panel(series, model.architecture.network().spatial().pattern, kExperts, 2 * kNearbySteps + 2);
}

void GapExperts::FitGaps(const SolvedModel& model, const Estimates& estimates,
                         const Readings& truth) {
  const PlainSeries series(model, estimates, 0, estimates.inputs.steps);
  FitPanel(model, series);
  const auto is_hidden = [&](int step, int node) {
    const size_t cell = truth.Index(step, node);
    return !std::isnan(truth.value[cell]) && !estimates.inputs.At(step, node).present() &&
           model.options().range.RelationOf(truth.value[cell], truth.RelationAt(cell)) ==
               Relation::kEqual &&
           truth.shifts.At(truth.first_step + step, node) == nullptr;
  };
  size_t count = 0;
  for (int step = 0; step < truth.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) count += is_hidden(step, node) ? 1 : 0;
  }
  const size_t stride = count / kMostCases + 1;
  std::vector<HiddenCase> cases;
  for (int node = 0, seen = 0; node < estimates.nodes; ++node) {
    ForEachCase(estimates, series, 0, node, [&](int step, const auto& ask) {
      if (is_hidden(step, node) && seen++ % stride == 0)
        cases.push_back({ask().first, node, truth.value[truth.Index(step, node)]});
    });
  }
  gaps_ = Gate(Gate::Question::kGap, cases, Draws(cases) * static_cast<double>(stride));
}

absl::Status GapExperts::FitEdge(const TrainingRecord& record, const PlainSeries& series) {
  const Estimates& whole = record.estimates();
  std::vector<HiddenCase> cases;
  for (const Replay& moment : Silences(series.steps(), series.nodes())) {
    ASSIGN_OR_RETURN(const Estimates replay,
                     record.solve(moment.Known(record.readings, series.nodes())));
    // The experts look further back than is worth solving again.
    const int first = std::max(moment.end - moment.silent_steps - kNearbySteps, 0);
    PlainSeries known = series.Stretch(first, moment.end - first);
    const PlainSeries solved(record.model, replay, 0, replay.inputs.steps);
    known.values.bottomRows(moment.silent_steps) = solved.values.bottomRows(moment.silent_steps);
    known.read.bottomRows(moment.silent_steps) = solved.read.bottomRows(moment.silent_steps);
    for (const int node : moment.SilentNodes(series.nodes())) {
      ForEachCase(replay, known, first - moment.first, node, [&](int step, const auto& ask) {
        const int then = moment.first + step;
        if (then < moment.end - moment.silent_steps || !series.read(then, node)) return;
        cases.push_back(
            {ask().first, node,
             whole.SiteTransformAt(then, node).Inverse(whole.inputs.At(then, node).value)});
      });
    }
  }
  // The sensors that are silenced together share their weather too.
  edge_ = Gate(Gate::Question::kEdge, cases, Draws(cases) / 3, &gaps_);
  return absl::OkStatus();
}

absl::Status GapExperts::Fit(const TrainingRecord& record) {
  const SolvedModel& model = record.model;
  const Readings& readings = record.readings;
  // A sum of nodes tells the model what no expert would know.
  if (record.use == FitUse::kStoredVersion || !model.options().has_volatility() ||
      model.architecture.network().composites() > 0 || readings.steps < kFewestSteps)
    return absl::OkStatus();
  if (record.hold_out.truth != nullptr) {
    FitGaps(model, record.estimates(), *record.hold_out.truth);
    return absl::OkStatus();
  }
  if (record.hold_out.tried != nullptr) gaps_ = record.hold_out.tried->Get<GapExperts>().gaps_;
  if (gaps_.fitted()) {
    widening_ = record.sd_factor;
  } else {
    const Readings latest = readings.Last(
        std::min(readings.steps, std::max(kCellsToHideIn / readings.sensors, kFewestSteps)));
    const CellMask hidden = ChooseHeldOutCells(ReadCells(latest, latest.steps), latest.sensors, 1);
    ASSIGN_OR_RETURN(const Estimates without, record.solve(Without(hidden, latest)));
    FitGaps(model, without, latest);
  }
  const PlainSeries series(model, record.estimates(), 0, readings.steps);
  FitPanel(model, series);
  return record.use == FitUse::kServing ? FitEdge(record, series) : absl::OkStatus();
}

}  // namespace stdgmrf
