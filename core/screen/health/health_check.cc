#include "core/screen/health/health_check.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "core/backend/host_threads.h"
#include "core/data/error_codes.h"
#include "core/data/neighbourhood.h"
#include "core/screen/health/network_search.h"
#include "core/screen/suspects.h"
#include "core/stats/moments.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

// A check starts this far before the training's end, so that it sees a fault span that began there.
constexpr int kLookbackSteps = 2 * kNearbySteps;
constexpr int kFewestSteps = 2 * kNearbySteps;
constexpr int kRefits = 2;
constexpr int kFewestConstantReadings = 12;

void RemoveFaultSpans(std::span<const FaultSpan> spans, Readings& readings) {
  std::vector<int> covered(readings.sensors);
  for (const FaultSpan& span : spans)
    span.ForEachCell(readings.first_step, readings.steps, [&](int) { ++covered[span.node]; });
  for (const FaultSpan& span : spans) {
    const bool corrects = 2 * covered[span.node] > readings.steps && span.problem != Problem::kDead;
    span.ForEachCell(readings.first_step, readings.steps, [&](int step) {
      double& value = readings.value[readings.Index(step, span.node)];
      value = corrects ? span.Corrected(value, readings.first_step + step) : kNoValue;
    });
  }
}

Readings UndoubtedReadings(const Network& network, Readings readings,
                           std::span<const FaultSpan> fault_spans) {
  RemoveFaultSpans(fault_spans, readings);
  const SuspectRules fitted = FitSuspectRules(network, readings);
  return WithoutSuspects(network, fitted, std::move(readings));
}

// The rms difference between a node's readings and the mean of its peers', over some steps.
double DistanceFromPeers(const Readings& readings, int node, std::span<const int> peers,
                         std::span<const int> steps) {
  PairedMoments differences;
  for (const int step : steps) {
    PairedMoments others;
    for (const int peer : peers) others.Add(readings.value[readings.Index(step, peer)]);
    if (others.count > 0)
      differences.Add(readings.value[readings.Index(step, node)] - others.x_mean);
  }
  return std::hypot(differences.x_mean, differences.XSd());
}

// A long fault bends a regression on the whole record so far that it hides. So the first search
// goes by the first quarter of a node's readings. It takes the last quarter if that reads like the
// peers and the first does not, as when a sensor was installed with the wrong unit.
std::vector<float> ReferenceQuarter(const Readings& readings, const NodeSeries& series, int node,
                                    std::span<const int> peers) {
  constexpr double kMuchFurther = 10;
  // A long run of one value, as from a counter that has not been switched on, is no reference.
  std::vector<int> read;
  size_t run = 0;
  const auto end_run = [&] { read.resize(read.size() - (run >= kNearbySteps ? run : 0)), run = 0; };
  const auto value_at = [&](int step) { return readings.value[readings.Index(step, node)]; };
  for (int step = 0; step < readings.steps; ++step) {
    if (std::isnan(series[node][step])) continue;
    if (run > 0 && value_at(step) != value_at(read.back())) end_run();
    read.push_back(step);
    ++run;
  }
  end_run();
  const size_t count =
      std::min(read.size(), std::max<size_t>(read.size() / 4, kFewestSteps * 2 / 3));
  std::span<const int> quarter = std::span(read).first(count);
  if (const auto last = std::span(read).last(count);
      DistanceFromPeers(readings, node, peers, quarter) >
      kMuchFurther * DistanceFromPeers(readings, node, peers, last))
    quarter = last;
  std::vector<float> kept(readings.steps, NAN);
  for (const int step : quarter) kept[step] = series[node][step];
  return kept;
}

enum class Reference { kQuarter, kAll };

std::vector<PeerModel> FitPeerModels(const Network& network, const Encoding& encoding,
                                     const Readings& sound, Reference reference) {
  const NodeSeries series = SeriesOf(network.nodes(), encoding, sound);
  const std::vector<std::vector<int>> peers =
      ChooseHealthPeers(encoding.NetworkOr(network).spatial(), series);
  std::vector<PeerModel> models(network.nodes());
  ParallelFor(network.nodes(), [&](int node) {
    models[node] = FitPeerModel(reference == Reference::kQuarter
                                    ? ReferenceQuarter(sound, series, node, peers[node])
                                    : series[node],
                                series, peers[node]);
  });
  return models;
}

// Makes `later` a continuation of `earlier`, which has been seen for longer.
void Continue(const FaultSpan& earlier, FaultSpan& later) {
  later.since = std::min(later.since, earlier.since);
  if (later.problem != Problem::kOffset || earlier.problem == Problem::kDead) return;
  later.problem = earlier.problem;
  later.drift = earlier.drift;
  later.gain = earlier.gain;
}

// Joins what was known of the steps before `first_step` to what was `found` from then on.
std::vector<FaultSpan> Joined(std::span<const FaultSpan> known, int64_t first_step,
                              std::vector<FaultSpan> found) {
  std::vector<FaultSpan> all;
  for (const FaultSpan& span : known) {
    for (FaultSpan& later : found) {
      if (span.since < first_step && span.Overlaps(later)) Continue(span, later);
    }
    for (const FaultSpan& part : span.Outside(first_step, std::numeric_limits<int64_t>::max())) {
      FaultSpan* const before = all.empty() ? nullptr : &all.back();
      // A window that slides would otherwise leave a sliver behind at each training.
      if (before == nullptr || before->node != part.node || before->since != part.since ||
          before->gross != part.gross || part.last() - before->first() > kLookbackSteps) {
        all.push_back(part);
        continue;
      }
      before->shift.last = part.last();
      before->low = std::min(before->low, part.low);
      before->high = std::max(before->high, part.high);
    }
  }
  for (FaultSpan& span : found) {
    if (span.WasAnEvent()) span.shift = {span.first(), span.last()};
    all.push_back(span);
  }
  std::ranges::sort(all, {},
                    [](const FaultSpan& span) { return std::pair(span.node, span.first()); });
  return all;
}

int64_t EndOf(const Readings& readings) { return readings.first_step + readings.steps; }

bool RestsAtZero(const Readings& sound) {
  constexpr int kRarestUsual = 1000;
  return kRarestUsual * std::ranges::count(sound.value, 0.0) >
         std::ranges::count_if(sound.value, [](double value) { return !std::isnan(value); });
}

std::vector<FaultSpan> SearchAndJoin(const Network& network, const Encoding& encoding,
                                     const HealthFit& fit, const Readings& readings,
                                     std::span<const FaultSpan> known) {
  std::vector<FaultSpan> found =
      SearchNetwork(network, encoding, readings, known, fit.last_step, fit.nodes);
  for (FaultSpan& span : found) {
    if (span.problem != Problem::kDead) continue;
    span.shift.holds = span.shift.holds || (fit.rests_at_zero && span.low == 0);
    span.gross = !span.shift.holds;
  }
  return Joined(known, readings.first_step, std::move(found));
}

std::vector<FaultSpan> FindFaultSpans(const Network& network, const ModelOptions& options,
                                      const Readings& readings, std::span<const FaultSpan> known) {
  std::vector<FaultSpan> found(known.begin(), known.end());
  if (readings.steps < kFewestSteps) return found;
  const Readings first = UndoubtedReadings(network, readings, found);
  absl::StatusOr<Encoding> encoding = ChooseEncoding(network, options, first);
  if (!encoding.ok()) return found;  // The training will say why.
  for (const FaultSpan& span :
       SearchNetwork(network, *encoding, readings, {}, std::nullopt,
                     FitPeerModels(network, *encoding, first, Reference::kQuarter))) {
    if (!AnyOverlaps(known, span)) found.push_back(span);
  }
  // Those take in too much, as where a relation changes with the seasons. These rounds give it
  // back.
  for (int round = 0; round < kRefits && (round == 0 || !found.empty()); ++round) {
    const bool same = round == 0 && found.size() == known.size();
    const Readings sound = same ? first : UndoubtedReadings(network, readings, found);
    if (round == 0 && !same) encoding = ChooseEncoding(network, options, sound);
    if (!encoding.ok()) return {known.begin(), known.end()};
    found = Joined(known, readings.first_step,
                   SearchNetwork(network, *encoding, readings, known, EndOf(readings),
                                 FitPeerModels(network, *encoding, sound, Reference::kAll)));
  }
  return found;
}

// Adds a span for each sensor that has only ever read one value, where most others change so often
// that this is no chance. Nothing says that the value is wrong, so the sensor is held at it.
void AddConstantSensors(int nodes, const Readings& readings, std::vector<FaultSpan>& known) {
  constexpr double kChance = 1e-6;
  struct Tally {
    int first = 0;
    int last = 0;
    int count = 0;
    int changes = 0;
  };
  std::vector<Tally> tallies(nodes);
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < nodes; ++node) {
      const size_t cell = readings.Index(step, node);
      if (std::isnan(readings.value[cell])) continue;
      Tally& tally = tallies[node];
      if (tally.count++ == 0) tally.first = tally.last = step;
      const bool same = readings.value[cell] == readings.value[readings.Index(tally.last, node)];
      tally.changes += same && readings.RelationAt(cell) == Relation::kEqual ? 0 : 1;
      tally.last = step;
    }
  }
  std::vector<double> rates;
  for (const Tally& tally : tallies) {
    if (tally.count > 0) rates.push_back(static_cast<double>(tally.changes) / (tally.count + 1));
  }
  const double usual_rate = rates.empty() ? 0 : Quantile(std::move(rates), 0.5);
  for (const FaultSpan& span : known) ++tallies[span.node].changes;
  for (int node = 0; node < nodes; ++node) {
    const auto [first, last, count, changes] = tallies[node];
    const double value = readings.value[readings.Index(first, node)];
    if (changes > 0 || count < kFewestConstantReadings ||
        std::pow(1 - usual_rate, count) > kChance || IsErrorCode(value))
      continue;
    const int64_t since = readings.first_step + first;
    known.push_back({.node = node,
                     .problem = Problem::kDead,
                     .since = since,
                     .ongoing = true,
                     .low = value,
                     .high = value,
                     .shift = {.first = since,
                               .last = readings.first_step + last,
                               .open = true,
                               .offset = value,
                               .holds = true}});
  }
}

// Once a problem is accepted, it is the readings before it that differ from the sensor's normal.
void TurnRound(const FaultSpan& accepted, int64_t first_step, std::vector<FaultSpan>& known) {
  std::erase_if(known, [&](const FaultSpan& span) {
    return span.node == accepted.node && span.last() >= std::min(first_step, accepted.since);
  });
  if (accepted.since <= first_step) return;
  known.push_back({.node = accepted.node,
                   .since = first_step,
                   .offset = -accepted.offset,
                   .gain = accepted.gain > 0 ? 1 / accepted.gain : 1,
                   .level = accepted.level + accepted.offset,
                   .shift = {first_step, accepted.since - 1}});
}

}  // namespace

void HealthFit::Transfer(Archive& archive) {
  archive.Rows("nodes", nodes, [&](PeerModel& model) { model.Transfer(archive, nodes.size()); });
  archive.Require(std::ssize(nodes) <= archive.nodes());
  archive.Rows("fault_spans", fault_spans, [&](FaultSpan& span) { span.Transfer(archive); });
  archive.Number("last_step", last_step, {1.0 - kFarthestStep, kFarthestStep - 1.0});
  archive.Number("steps", steps);
  archive.Number("rests_at_zero", rests_at_zero);
}

int64_t HealthFit::CheckFrom() const { return last_step - kLookbackSteps + 1; }

HealthyReadings ScreenForTraining(const Network& network, const ModelOptions& options,
                                  const Readings& readings, std::vector<FaultSpan> known,
                                  absl::FunctionRef<bool(const FaultSpan&)> accepted) {
  for (const FaultSpan& span : std::vector(known)) {
    if (accepted(span)) TurnRound(span, readings.first_step, known);
  }
  AddConstantSensors(network.nodes(), readings, known);
  HealthyReadings healthy = {FindFaultSpans(network, options, readings, known), readings};
  std::erase_if(healthy.fault_spans, accepted);
  std::vector<FaultSpan> faults = healthy.fault_spans;
  std::erase_if(faults, [](const FaultSpan& span) { return span.WasAnEvent(); });
  RemoveFaultSpans(faults, healthy.readings);
  return healthy;
}

HealthFit FitHealth(const Network& network, const Encoding& encoding, const Readings& readings,
                    std::span<const FaultSpan> known) {
  HealthFit fit = {.last_step = EndOf(readings) - 1, .steps = readings.steps};
  if (readings.steps >= kFewestSteps) {
    const Readings sound = UndoubtedReadings(network, readings, known);
    fit.nodes = FitPeerModels(network, encoding, sound, Reference::kAll);
    fit.rests_at_zero = RestsAtZero(sound);
  }
  fit.fault_spans = SearchAndJoin(network, encoding, fit, readings, known);
  return fit;
}

std::vector<FaultSpan> CheckHealth(const Network& network, const Encoding& encoding,
                                   const HealthFit& fit, const Readings& readings) {
  return SearchAndJoin(network, encoding, fit, readings, fit.fault_spans);
}

}  // namespace stdgmrf
