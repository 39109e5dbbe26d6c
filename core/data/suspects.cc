#include "core/data/suspects.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>

#include "base/check.h"

namespace stdgmrf {
namespace {

// What loggers write in place of a reading.
constexpr std::array kErrorCodes = {-99.0,   -99.9,   -99.99,   -999.0,   -999.9,  -999.99,
                                    -9999.0, -9999.9, -99999.0, -32768.0, 999.0,   999.9,
                                    999.99,  9999.0,  9999.9,   99999.0,  32767.0, 65535.0};
constexpr int kShortestStuckRun = 6;
constexpr double kStuckChance = 1e-6;
constexpr int kLongestSpike = 3;
// Of the 95th percentile of changes, which makes 8 sd where they are Gaussian.
constexpr double kSpikeHeight = 4;

struct Interval {
  double low;
  double high;
};

// Grows the bulk of the values outward for as long as no wide gap intervenes.
Interval PlausibleRange(std::vector<double> values, const ValueTransform* trained) {
  // Only the tails are walked, so the bulk between them need not be sorted.
  const auto low = values.begin() + std::ssize(values) / 10;
  const auto high = values.end() - 1 - std::ssize(values) / 10;
  std::nth_element(values.begin(), high, values.end());
  std::nth_element(values.begin(), low, high);
  std::sort(values.begin(), low);
  std::sort(high, values.end());
  Interval range = {*low, *high};
  if (trained != nullptr) {
    range = {std::min(range.low, trained->Inverse(-2)), std::max(range.high, trained->Inverse(2))};
  }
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

class SuspectSearch {
 public:
  SuspectSearch(const Network& network, const Readings& readings)
      : pattern_(network.spatial().pattern), readings_(readings), faults_(readings.value.size()) {}

  std::vector<Fault> Run(const ValueTransform* trained) && {
    MarkOutOfRange(trained);
    MarkStuck();
    MarkSpikes();
    return std::move(faults_);
  }

 private:
  // kNoValue outside the steps, and for what is already marked.
  double At(int step, int node) const {
    if (step < 0 || step >= readings_.steps) return kNoValue;
    const size_t cell = readings_.Index(step, node);
    return faults_[cell] == Fault::kNone ? readings_.value[cell] : kNoValue;
  }

  void Mark(int begin, int end, int node, Fault fault) {
    for (int step = begin; step < end; ++step) {
      const size_t cell = readings_.Index(step, node);
      if (readings_.sd.empty() || std::isnan(readings_.sd[cell])) faults_[cell] = fault;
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

  template <class Test>
  bool AnyNeighbour(int node, const Test& test) const {
    return std::any_of(pattern_.column.begin() + pattern_.row_begin[node] + 1,
                       pattern_.column.begin() + pattern_.row_begin[node + 1], test);
  }

  void MarkOutOfRange(const ValueTransform* trained) {
    const auto is_code = [](double value) { return std::ranges::count(kErrorCodes, value) > 0; };
    std::vector<double> values;
    ForEachReading([&](int, int, double value) {
      if (!is_code(value)) values.push_back(value);
    });
    if (values.empty() && trained == nullptr) return;
    if (values.empty()) values.push_back(trained->Inverse(0));
    const Interval range = PlausibleRange(std::move(values), trained);
    // A scale that ends at 999 is reached by way of the values below it.
    const double slack = (range.high - range.low) / 10;
    ForEachReading([&](int step, int node, double value) {
      if (value >= range.low - slack && value <= range.high + slack) return;
      // Weather reaches several sensors, and does not read the same at all of them.
      const bool shared = AnyNeighbour(node, [&](int other) {
        const double own = readings_.value[readings_.Index(step, other)];
        return own != value && !is_code(own) &&
               (value > range.high ? own > range.high : own < range.low);
      });
      if (is_code(value) || !shared) Mark(step, step + 1, node, Fault::kOutOfRange);
    });
  }

  struct Repeats {
    double pairs = 0;
    double same = 0;

    void Add(bool repeats) {
      ++pairs;
      same += repeats ? 1 : 0;
    }
    double RateWithout(const Repeats& part, double prior) const {
      return (same - part.same + prior) / (pairs - part.pairs + 1);
    }
  };

  // How often a reading repeats, overall and for each value that ever does.
  struct RepeatTable {
    Repeats all;
    std::unordered_map<double, Repeats> by_value;
  };

  void CountRepeats(int node, RepeatTable& table) const {
    for (int step = 1; step < readings_.steps; ++step) {
      const double before = At(step - 1, node);
      const double now = At(step, node);
      if (std::isnan(before) || std::isnan(now)) continue;
      table.all.Add(now == before);
      if (const auto own = table.by_value.find(before); own != table.by_value.end()) {
        own->second.Add(now == before);
      }
    }
  }

  // A run is judged by how often the other sensors repeat themselves, so that coarse readings and
  // values at which all sensors rest, such as no rain, pass.
  void MarkStuck() {
    std::vector<std::vector<std::pair<int, int>>> runs(pattern_.rows());
    RepeatTable network;
    ForEachReading([&](int step, int node, double value) {
      if (At(step - 1, node) == value) return;
      int end = step + 1;
      while (At(end, node) == value) ++end;
      if (end - step < kShortestStuckRun) return;
      runs[node].emplace_back(step, end);
      network.by_value[value];
    });
    if (network.by_value.empty()) return;
    for (int node = 0; node < pattern_.rows(); ++node) CountRepeats(node, network);
    for (int node = 0; node < pattern_.rows(); ++node) {
      if (runs[node].empty()) continue;
      RepeatTable own;
      for (const auto& [begin, end] : runs[node]) own.by_value[At(begin, node)];
      CountRepeats(node, own);
      const double usual = network.all.RateWithout(own.all, 1);
      for (const auto& [begin, end] : runs[node]) {
        const double value = At(begin, node);
        const double resting = network.by_value[value].RateWithout(own.by_value[value], usual);
        if (resting < 0.5 && std::pow(std::max(usual, resting), end - begin - 1) < kStuckChance) {
          Mark(begin + 1, end, node, Fault::kStuck);
        }
      }
    }
  }

  // A jump and a jump back that no neighbour shares.
  void MarkSpikes() {
    std::vector<double> changes;
    ForEachReading([&](int step, int node, double value) {
      const double change = std::abs(value - At(step - 1, node));
      if (change > 0) changes.push_back(change);
    });
    if (changes.size() < 20) return;
    const auto usual = changes.begin() + std::ssize(changes) * 19 / 20;
    std::nth_element(changes.begin(), usual, changes.end());
    const double height = kSpikeHeight * *usual;
    ForEachReading([&](int step, int node, double value) {
      const double before = At(step - 1, node);
      if (!(std::abs(value - before) > height)) return;
      const double sign = value > before ? 1 : -1;
      const auto moved = [&](int other) {
        return sign * (At(step, other) - At(step - 1, other)) > height / 2;
      };
      if (AnyNeighbour(node, moved)) return;
      int end = step + 1;
      while (end < step + kLongestSpike && sign * (At(end, node) - before) > height) ++end;
      if (sign * (At(end - 1, node) - At(end, node)) > height) Mark(step, end, node, Fault::kSpike);
    });
  }

  const Pattern& pattern_;
  const Readings& readings_;
  std::vector<Fault> faults_;
};

}  // namespace

std::vector<Fault> FindSuspects(const Network& network, const Readings& readings,
                                const ValueTransform* trained) {
  readings.CheckShape(network.sensors());
  return SuspectSearch(network, readings).Run(trained);
}

Readings WithoutSuspects(Readings readings, const std::vector<Fault>& suspects) {
  STDGMRF_CHECK(suspects.size() == readings.value.size());
  for (size_t cell = 0; cell < suspects.size(); ++cell) {
    if (suspects[cell] != Fault::kNone) readings.value[cell] = kNoValue;
  }
  return readings;
}

}  // namespace stdgmrf
