#include "core/screen/health/network_search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/backend/host_threads.h"
#include "core/data/error_codes.h"
#include "core/screen/health/span_size.h"

namespace stdgmrf {
namespace {

// A long record holds many chances of a stretch. So one that ended before anyone was told of it
// must be this many sd off, for this long.
constexpr double kLeastPastResidual = 4;
constexpr int kFewestPastReadings = 24;

// One search of all the nodes. Its arguments must outlive it.
class Search {
 public:
  Search(const Network& network, const Encoding& encoding, const Readings& readings,
         std::span<const FaultSpan> known, std::optional<int64_t> watched_from)
      : encoding_(encoding),
        readings_(readings),
        known_(known),
        watched_from_(watched_from),
        series_(SeriesOf(network.nodes(), encoding, readings)) {}

  std::vector<FaultSpan> Run(std::vector<PeerModel> models) const {
    const auto nodes = static_cast<int>(series_.size());
    models.resize(nodes);
    NodeSeries sound = series_;
    std::vector<Verdict> verdicts(nodes);
    ParallelFor(nodes, [&](int node) { verdicts[node] = Judge(models[node], sound, node); });
    std::vector<int> order(nodes);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(),
                             [&](int node) { return verdicts[node].evidence; });
    // The second round is for a node that was judged before one of its peers was.
    std::vector<int> judged_at(nodes);
    std::vector<int> changed_at(nodes);
    for (int turn = 1; turn <= 2 * nodes; ++turn) {
      const int node = order[(turn - 1) % nodes];
      const auto changed = [&](int peer) { return changed_at[peer] > judged_at[node]; };
      if (std::ranges::any_of(models[node].peers, changed)) {
        verdicts[node] = Judge(models[node], sound, node);
        judged_at[node] = turn;
      }
      if (Withhold(verdicts[node].fault_spans, series_[node], sound[node])) changed_at[node] = turn;
    }
    std::vector<FaultSpan> all;
    for (const Verdict& verdict : verdicts)
      all.insert(all.end(), verdict.fault_spans.begin(), verdict.fault_spans.end());
    return all;
  }

 private:
  struct Verdict {
    std::vector<FaultSpan> fault_spans;
    double evidence = 0;  // Of the strongest.
  };

  // Sets `sound` to the node's series less its fault spans. Returns whether that changed it.
  bool Withhold(std::span<const FaultSpan> fault_spans, std::vector<float> series,
                std::vector<float>& sound) const {
    for (const FaultSpan& span : fault_spans)
      span.ForEachCell(readings_.first_step, readings_.steps,
                       [&](int step) { series[step] = NAN; });
    sound.swap(series);
    return !std::ranges::equal(series, sound,
                               [](float a, float b) { return std::isnan(a) == std::isnan(b); });
  }

  // A sensor that was dead for most of a window has no model. It stays dead while it reads the
  // same.
  std::vector<FaultSpan> StillDead(int node) const {
    std::vector<FaultSpan> spans;
    for (FaultSpan span : known_) {
      if (span.node != node || span.problem != Problem::kDead ||
          (!span.ongoing && span.last() < readings_.first_step))
        continue;
      span.shift.first = std::max(span.first(), readings_.first_step);
      if (span.ongoing) span.shift.last = span.first();
      for (auto step = static_cast<int>(span.first() - readings_.first_step);
           step < readings_.steps && span.ongoing; ++step) {
        const double value = readings_.value[readings_.Index(step, node)];
        if (value == span.low) span.shift.last = readings_.first_step + step;
        span.ongoing = span.shift.open = std::isnan(value) || value == span.low;
      }
      spans.push_back(span);
    }
    return spans;
  }

  Verdict Judge(const PeerModel& model, const NodeSeries& sound, int node) const {
    if (model.empty()) return {StillDead(node)};
    std::vector<double> reading(readings_.steps, kNoValue);
    for (int step = 0; step < readings_.steps; ++step) {
      if (!std::isnan(series_[node][step]))
        reading[step] = readings_.value[readings_.Index(step, node)];
    }
    const std::vector<Gaussian> predicted = model.Predict(sound);
    const Disagreement sensor = {reading, series_[node], predicted, model};
    Verdict verdict;
    for (const Stretch& stretch : FindStretches(sensor)) {
      const FaultSpan span = SizeFaultSpan(encoding_, node, readings_.first_step, sensor, stretch);
      const bool watched = watched_from_ && (span.ongoing || span.last() >= *watched_from_);
      const bool large =
          stretch.typical >= kLeastPastResidual && stretch.readings >= kFewestPastReadings;
      if (!watched && !span.gross && !large && !AnyOverlaps(known_, span)) continue;
      verdict.fault_spans.push_back(span);
      verdict.evidence = std::max(verdict.evidence, stretch.evidence);
    }
    return verdict;
  }

  const Encoding& encoding_;
  const Readings& readings_;
  const std::span<const FaultSpan> known_;
  const std::optional<int64_t> watched_from_;
  const NodeSeries series_;
};

}  // namespace

NodeSeries SeriesOf(int nodes, const Encoding& encoding, const Readings& readings) {
  // Beyond this a value is absurd anyway, and its square must stay finite.
  constexpr double kFarthest = 1e9;
  NodeSeries series(nodes, std::vector<float>(readings.steps, NAN));
  ParallelForSteps(readings.steps, nodes, [&](int begin, int end) {
    for (int step = begin; step < end; ++step) {
      const Profiles::Time time = encoding.scales.profiles.TimeOf(readings.first_step + step);
      for (int node = 0; node < nodes; ++node) {
        const size_t cell = readings.Index(step, node);
        const double value = readings.value[cell];
        if (std::isnan(value) || IsErrorCode(value) ||
            readings.RelationAt(cell) != Relation::kEqual)
          continue;
        const ValueTransform transform = encoding.scales.At(encoding.transform, time, node);
        // A root or a logarithm takes a negative value for zero, which would hide how far off it
        // is.
        const double standardised = value < 0 && transform.non_negative
                                        ? 2 * transform.Forward(0) - transform.Forward(-value)
                                        : transform.Forward(value);
        series[node][step] = static_cast<float>(std::clamp(standardised, -kFarthest, kFarthest));
      }
    }
  });
  return series;
}

bool AnyOverlaps(std::span<const FaultSpan> fault_spans, const FaultSpan& span) {
  return std::ranges::any_of(
      fault_spans, [&](const FaultSpan& fault_span) { return fault_span.Overlaps(span); });
}

std::vector<FaultSpan> SearchNetwork(const Network& network, const Encoding& encoding,
                                     const Readings& readings, std::span<const FaultSpan> known,
                                     std::optional<int64_t> watched_from,
                                     std::vector<PeerModel> models) {
  return Search(network, encoding, readings, known, watched_from).Run(std::move(models));
}

}  // namespace stdgmrf
