#include "core/screen/suspects.h"

#include <algorithm>
#include <array>
#include <optional>

#include "core/backend/host_threads.h"
#include "core/data/error_codes.h"
#include "core/data/neighbourhood.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

constexpr int kShortestStuckRun = 6;
constexpr double kStuckChance = 1e-6;
constexpr int kLongestSpike = 3;
// Of the 95th percentile of changes, which makes 8 sd where they are Gaussian.
constexpr double kSpikeHeight = 4;
// In spans of the usual range. No real event reaches this far, so the distance is evidence enough.
constexpr double kAbsurdSpans = 1000;
constexpr size_t kFewestForQuantile = 20;
constexpr int kFewestCodes = 5;  // Readings of one value.
constexpr size_t kMostCodes = 16;

struct Interval {
  // A scale that ends at 999 is reached by way of the values below it.
  bool NearlyHolds(double value) const {
    const double slack = (high - low) / 10;
    return value >= low - slack && value <= high + slack;
  }

  double low;
  double high;
};

// Grows a range outward through the values for as long as no wide gap intervenes.
Interval GrowRange(Interval range, std::vector<double> values) {
  std::erase_if(values, [&](double value) { return value >= range.low && value <= range.high; });
  std::ranges::sort(values);
  for (auto next = std::ranges::upper_bound(values, range.high); next != values.end(); ++next) {
    // A quantity with a floor at zero has a long tail upward, so its gaps are measured in roots.
    const double fence = range.low >= 0
                             ? std::pow(3 * std::sqrt(range.high) - 2 * std::sqrt(range.low), 2)
                             : 3 * range.high - 2 * range.low;
    if (*next > fence && range.high > range.low) break;
    range.high = *next;
  }
  for (auto next = std::ranges::lower_bound(values, range.low); next != values.begin();) {
    --next;
    const double spans = range.low >= 0 && *next < 0 ? 1 : 2;
    if (*next < range.low - spans * (range.high - range.low) && range.high > range.low) break;
    range.low = *next;
  }
  return range;
}

// Quantiles, since the readings may still hold anything. Too few of them take `usual`'s unit at
// least.
SuspectRules::Node RobustScale(std::vector<double> values, const SuspectRules::Node& usual) {
  if (values.empty()) return usual;
  const double lowest = std::ranges::min(values);
  const double low = QuantileInPlace(values, 0.1);
  const bool floor_at_zero = low >= 0 && 2 * low <= QuantileInPlace(values, 0.9);
  const double origin = floor_at_zero ? 0 : QuantileInPlace(values, 0.5);
  std::erase(values, origin);
  for (double& value : values) value = std::abs(value - origin);
  if (values.size() >= kFewestForQuantile)
    return {origin, Quantile(std::move(values), 0.9), lowest};
  return {origin, std::max(usual.unit, values.empty() ? 0 : Quantile(std::move(values), 0.49)),
          lowest};
}

// Pairs of readings in adjacent steps, and how many of them were equal.
struct Repeats {
  void Add(const Repeats& more) {
    pairs += more.pairs;
    same += more.same;
  }
  // `prior` counts as one more pair.
  double RateWithout(const Repeats& part, double prior) const {
    return (same - part.same + prior) / (pairs - part.pairs + 1);
  }

  double pairs = 0;
  double same = 0;
};

// Applies the rules in turn. Each Fit and Mark skips the readings that are already marked.
class SuspectSearch {
 public:
  SuspectSearch(const Network& network, const Readings& readings)
      : pattern_(network.spatial().pattern), readings_(readings), faults_(readings.value.size()) {
    readings.CheckShape(network.sensors());
  }

  std::vector<Fault> TakeFaults() { return std::move(faults_); }

  // Each node's readings, ascending.
  using SortedReadings = std::vector<std::vector<double>>;
  SortedReadings Sorted() const {
    SortedReadings by_node(pattern_.rows());
    for (std::vector<double>& values : by_node) values.reserve(readings_.steps);
    ForEachReading([&](int, int node, double value) { by_node[node].push_back(value); });
    ParallelFor(pattern_.rows(), [&](int node) { std::ranges::sort(by_node[node]); });
    return by_node;
  }

  // A code can be any share of a sensor's readings, so it is judged among the distinct values. It
  // lies a third of their span beyond the next one. What a sensor rests at is frequent too, but
  // lies between zero and its other readings, and the end of its scale is reached by way of lesser
  // values.
  void FitCodes(const SortedReadings& sorted, SuspectRules& rules) const {
    std::map<double, int> votes;
    for (const std::vector<double>& values : sorted) {
      std::vector<double> distinct;
      std::ranges::unique_copy(values, std::back_inserter(distinct));
      if (distinct.size() < kFewestForQuantile) continue;
      const double low = std::min(distinct[QuantileRank(distinct.size(), 0.1)], 0.0);
      const double high = std::max(distinct[QuantileRank(distinct.size(), 0.9)], 0.0);
      for (size_t i = 0; i < distinct.size(); ++i) {
        const double value = distinct[i];
        if (value >= low && value <= high) continue;
        const double next =
            value < low ? std::min(distinct[i + 1], low) : std::max(distinct[i - 1], high);
        if (3 * std::abs(value - next) > (value < low ? high - next : next - low))
          votes[value] += static_cast<int>(std::ranges::upper_bound(values, value) -
                                           std::ranges::lower_bound(values, value));
      }
    }
    // What another sensor reads in the ordinary way is no code.
    for (const auto& [value, count] : votes) {
      if (count >= kFewestCodes && count == std::ranges::count(readings_.value, value) &&
          rules.codes.size() < kMostCodes)
        rules.codes.push_back(value);
    }
  }

  void FitScales(SortedReadings by_node, SuspectRules& rules) const {
    std::vector<double> all;
    all.reserve(readings_.value.size());
    for (std::vector<double>& values : by_node) {
      std::erase_if(values,
                    [&](double value) { return IsErrorCode(value) || rules.IsLearnedCode(value); });
      all.insert(all.end(), values.begin(), values.end());
    }
    rules.network = RobustScale(std::move(all), {.unit = 1e-30});
    rules.nodes.resize(by_node.size());
    ParallelFor(pattern_.rows(), [&](int node) {
      rules.nodes[node] = RobustScale(std::move(by_node[node]), rules.network);
    });
  }

  void FitRange(SuspectRules& rules) const {
    std::vector<double> values = ScaledValues(rules, 0, readings_.steps);
    if (values.empty()) return;
    const Interval middle = {QuantileInPlace(values, 0.1), QuantileInPlace(values, 0.9)};
    const Interval range = GrowRange(middle, std::move(values));
    rules.low = range.low;
    rules.high = range.high;
  }

  void MarkCodes(const SuspectRules& rules) {
    if (rules.codes.empty()) return;
    ForEachReading([&](int step, int node, double value) {
      if (rules.IsLearnedCode(value)) Mark(step, step + 1, node, Fault::kOutOfRange);
    });
  }

  void MarkOutOfRange(const SuspectRules& rules) {
    const Interval usual = {rules.low, rules.high};
    int64_t block = 0;
    std::optional<Interval> range;
    std::vector<std::pair<int, int>> found;
    ForEachReading([&](int step, int node, double value) {
      const double scaled = rules.Of(node).Scaled(value);
      if (usual.NearlyHolds(scaled)) return;
      if (!range || block != BlockStart(step)) range = RangeAround(rules, block = BlockStart(step));
      if (range->NearlyHolds(scaled)) return;
      const auto as_far_out = [&](int sensor, double reading) {
        const double own_scaled = rules.Of(sensor).Scaled(reading);
        return scaled > range->high ? own_scaled > range->high : own_scaled < range->low;
      };
      // Weather reaches several sensors, and does not read the same at all of them.
      const bool shared = AnyNeighbour(pattern_, node, [&](int other) {
        const double theirs = At(step, other);
        return theirs != value && !IsErrorCode(theirs) && as_far_out(other, theirs);
      });
      const bool event =
          std::abs(scaled) < kAbsurdSpans * (range->high - range->low) &&
          IsLoneEvent(step, node, [&](double reading) { return as_far_out(node, reading); });
      if (IsErrorCode(value) || !(shared || event)) found.emplace_back(step, node);
    });
    for (const auto& [step, node] : found) Mark(step, step + 1, node, Fault::kOutOfRange);
  }

  // A run is judged by how often the other sensors repeat themselves, so that coarse readings and
  // values at which all sensors rest pass.
  void FitRepeats(SuspectRules& rules) const {
    std::map<double, std::map<int, Repeats>> by_value;  // And then by node.
    ForEachLongRun(
        [&](int begin, int, int node) { by_value[rules.RestValue(node, At(begin, node))]; });
    std::vector<Repeats> by_node(pattern_.rows());
    Repeats all;
    ForEachReading([&](int step, int node, double value) {
      const double next = At(step + 1, node);
      if (std::isnan(next)) return;
      const Repeats pair = {1, next == value ? 1.0 : 0.0};
      all.Add(pair);
      by_node[node].Add(pair);
      if (const auto found = by_value.find(rules.RestValue(node, value)); found != by_value.end())
        found->second[node].Add(pair);
    });
    rules.network.repeat_rate = all.RateWithout({}, 1);
    for (int node = 0; node < pattern_.rows(); ++node) {
      rules.nodes[node].repeat_rate = all.RateWithout(by_node[node], 1);
      rules.nodes[node].own_repeat_rate = by_node[node].RateWithout({}, 0);
    }
    for (const auto& [value, nodes] : by_value) {
      // One stuck sensor must not vouch for its own value, so the one that repeats most is left
      // out.
      const auto most =
          std::ranges::max_element(nodes, {}, [](const auto& entry) { return entry.second.same; });
      Repeats total;
      for (const auto& [node, repeats] : nodes) total.Add(repeats);
      if (total.same > most->second.same)
        rules.rest_rate[value] = total.RateWithout(most->second, rules.Of(most->first).repeat_rate);
    }
  }

  void MarkStuck(const SuspectRules& rules) {
    ForEachLongRun([&](int begin, int end, int node) {
      const double value = rules.RestValue(node, At(begin, node));
      const auto resting = rules.rest_rate.find(value);
      const double usual = rules.Of(node).repeat_rate;
      const double rate = resting == rules.rest_rate.end() ? usual : resting->second;
      const int repeats = std::min(end - begin - 1, kNearbySteps);
      if (rate >= 0.5 || std::pow(std::max(usual, rate), repeats) >= kStuckChance) return;
      for (int step = begin + 1; step < end; ++step) {
        // Training may not have seen this value, as with the first dry spell after a wet season.
        const auto rests_too = [&](int other) {
          const double theirs = readings_.value[readings_.Index(step, other)];
          return rules.RestValue(other, theirs) == value &&
                 readings_.value[readings_.Index(step - 1, other)] == theirs;
        };
        if (!AnyNeighbour(pattern_, node, rests_too)) Mark(step, step + 1, node, Fault::kStuck);
      }
    });
  }

  // A sensor that is calmer than the network is held to the network's height.
  void FitSpikeHeight(SuspectRules& rules) const {
    std::vector<double> all;
    all.reserve(readings_.value.size());
    std::vector<std::vector<double>> by_node(pattern_.rows());
    ForEachReading([&](int step, int node, double value) {
      const double change = std::abs(value - At(step - 1, node)) / rules.Of(node).unit;
      if (change > 0) all.push_back(by_node[node].emplace_back(change));
    });
    const auto height = [](std::vector<double>& changes, double otherwise) {
      return changes.size() < kFewestForQuantile ? otherwise
                                                 : kSpikeHeight * QuantileInPlace(changes, 0.95);
    };
    const double least = rules.network.spike_height = height(all, HUGE_VAL);
    for (int node = 0; node < pattern_.rows(); ++node) {
      // Its own 95th percentile needs enough changes not to be that of a spike.
      const bool enough = by_node[node].size() >= 5 * kFewestForQuantile;
      rules.nodes[node].spike_height = std::max(least, enough ? height(by_node[node], 0) : 0);
    }
  }

  // A jump and a jump back that no neighbour shares.
  void MarkSpikes(const SuspectRules& rules) {
    const auto height_of = [&](int node) {
      return rules.Of(node).spike_height * rules.Of(node).unit;
    };
    ForEachReading([&](int step, int node, double value) {
      const double height = height_of(node);
      const double before = At(step - 1, node);
      if (!(std::abs(value - before) > height)) return;
      const double sign = value > before ? 1 : -1;
      const auto moved = [&](int other) {
        return sign * (At(step, other) - At(step - 1, other)) > height_of(other) / 2;
      };
      if (AnyNeighbour(pattern_, node, moved)) return;
      if (IsUnwitnessed(step, node) && !StandsAlone(step, [&](int when) { return At(when, node); }))
        return;
      int end = step + 1;
      while (end < step + kLongestSpike && sign * (At(end, node) - before) > height) ++end;
      if (sign * (At(end - 1, node) - At(end, node)) > height) Mark(step, end, node, Fault::kSpike);
    });
  }

 private:
  // Steps share their range in blocks. These are aligned to absolute steps, not to the span.
  static constexpr int kBlock = kNearbySteps / 3;

  int64_t BlockStart(int step) const {
    return step - ((readings_.first_step + step) % kBlock + kBlock) % kBlock;
  }

  // Readings may have drifted from the trained range, or moved nearly all together.
  Interval RangeAround(const SuspectRules& rules, int64_t block_start) const {
    const int begin = static_cast<int>(block_start) + kBlock - kNearbySteps;
    const std::vector<double> values =
        ScaledValues(rules, begin, static_cast<int>(block_start) + kNearbySteps);
    if (values.empty()) return {rules.low, rules.high};
    return GrowRange(
        {std::min(rules.low, Quantile(values, 0.9)), std::max(rules.high, Quantile(values, 0.1))},
        values);
  }

  // Other than error codes.
  std::vector<double> ScaledValues(const SuspectRules& rules, int begin, int end) const {
    std::vector<double> values;
    values.reserve(static_cast<size_t>(end - begin) * pattern_.rows());
    for (int step = begin; step < end; ++step) {
      for (int node = 0; node < pattern_.rows(); ++node) {
        if (const double value = At(step, node); !std::isnan(value) && !IsErrorCode(value))
          values.push_back(rules.Of(node).Scaled(value));
      }
    }
    return values;
  }

  // kNoValue outside the steps, and for what is already marked.
  double At(int step, int node) const {
    if (step < 0 || step >= readings_.steps) return kNoValue;
    const size_t cell = readings_.Index(step, node);
    return faults_[cell] == Fault::kNone ? readings_.value[cell] : kNoValue;
  }

  void Mark(int begin, int end, int node, Fault fault) {
    for (int step = begin; step < end; ++step) {
      const size_t cell = readings_.Index(step, node);
      const bool states_sd = !readings_.sd.empty() && !std::isnan(readings_.sd[cell]);
      if (!states_sd && readings_.RelationAt(cell) == Relation::kEqual) faults_[cell] = fault;
    }
  }

  template <class Visit>
  void ForEachReading(const Visit& visit) const {
    for (int step = 0; step < readings_.steps; ++step) {
      for (int node = 0; node < pattern_.rows(); ++node) {
        if (const double value = At(step, node); !std::isnan(value)) visit(step, node, value);
      }
    }
  }

  // Calls visit(begin, end, node) for each run of equal readings that is long enough to be stuck.
  template <class Visit>
  void ForEachLongRun(const Visit& visit) const {
    std::vector<int> run_end(pattern_.rows());
    ForEachReading([&](int step, int node, double value) {
      int& end = run_end[node];
      if (step < end) return;
      for (end = step + 1; At(end, node) == value;) ++end;
      if (end - step >= kShortestStuckRun) visit(step, end, node);
    });
  }

  bool IsUnwitnessed(int step, int node) const {
    return !AnyNeighbour(pattern_, node, [&](int other) { return !std::isnan(At(step, other)); });
  }

  // Whether the reading is one of a run that differs from step to step, while no neighbour is read.
  // A real event looks like that, and nothing contradicts it. `is_odd` says what belongs to the
  // run.
  template <class Test>
  bool IsLoneEvent(int step, int node, const Test& is_odd) const {
    if (!IsUnwitnessed(step, node)) return false;
    for (const int direction : {-1, 1}) {
      int other = step + direction;
      while (std::abs(other - step) < kShortestStuckRun && At(other, node) == At(step, node))
        other += direction;
      const double value = At(other, node);
      if (value != At(step, node) && !IsErrorCode(value) && is_odd(value)) return true;
    }
    return false;
  }

  const Pattern& pattern_;
  const Readings& readings_;
  std::vector<Fault> faults_;
};

}  // namespace

void SuspectRules::Transfer(Archive& archive) {
  const auto transfer_node = [&](Node& node) {
    archive.Number("origin", node.origin);
    archive.Number("unit", node.unit, kPositive);
    archive.Number("lowest", node.lowest);
    archive.Number("spike_height", node.spike_height, {kPositive.low, HUGE_VAL});
    archive.Number("repeat_rate", node.repeat_rate, kShare);
    archive.Number("own_repeat_rate", node.own_repeat_rate, kShare);
  };
  archive.Number("low", low, kAnyNumber);
  archive.Number("high", high, {low, HUGE_VAL});
  archive.Group("network_rules", [&] { transfer_node(network); });
  archive.Rows("node_rules", nodes, transfer_node);
  std::vector<std::pair<double, double>> rests(rest_rate.begin(), rest_rate.end());
  archive.Rows("rest_rates", rests, [&](auto& rest) {
    archive.Number("value", rest.first);
    archive.Number("rate", rest.second, kShare);
  });
  rest_rate = {rests.begin(), rests.end()};
  archive.Numbers("codes", codes);
  archive.Require(codes.size() <= kMostCodes);
}

bool StandsAlone(int step, absl::FunctionRef<double(int step)> series) {
  constexpr double kStandingOut = 4;
  std::vector<double> around;
  for (int other = step - kNearbySteps / 2; other <= step + kNearbySteps / 2; ++other) {
    if (!std::isnan(series(other))) around.push_back(series(other));
  }
  if (std::ranges::min(around) == 0 && Quantile(around, 0.25) == 0) return false;
  const double level = Quantile(std::move(around), 0.5);
  const auto size_at = [&](int when) { return std::abs(series(when) - level); };
  return !(kStandingOut * std::fmax(size_at(step - 1), size_at(step + 1)) > size_at(step));
}

SuspectRules FitSuspectRules(const Network& network, const Readings& readings) {
  SuspectRules rules;
  SuspectSearch search(network, readings);
  SuspectSearch::SortedReadings sorted = search.Sorted();
  search.FitCodes(sorted, rules);
  search.MarkCodes(rules);
  search.FitScales(std::move(sorted), rules);
  search.FitRange(rules);
  search.MarkOutOfRange(rules);
  search.FitRepeats(rules);
  search.MarkStuck(rules);
  search.FitSpikeHeight(rules);
  return rules;
}

std::vector<Fault> FindSuspects(const Network& network, const SuspectRules& fitted,
                                const Readings& readings, const ModelOptions& options) {
  SuspectSearch search(network, readings);
  if (options.Uses(rules::kOutOfRange)) {
    search.MarkCodes(fitted);
    search.MarkOutOfRange(fitted);
  }
  if (options.Uses(rules::kStuck)) search.MarkStuck(fitted);
  if (options.Uses(rules::kSpike)) search.MarkSpikes(fitted);
  return search.TakeFaults();
}

Readings WithoutSuspects(const Network& network, const SuspectRules& fitted, Readings readings,
                         const ModelOptions& options) {
  const std::vector<Fault> suspects = FindSuspects(network, fitted, readings, options);
  for (size_t cell = 0; cell < suspects.size(); ++cell) {
    if (suspects[cell] != Fault::kNone) readings.value[cell] = kNoValue;
  }
  return readings;
}

}  // namespace stdgmrf
