#include "core/data/profile_fit.h"

#include <algorithm>
#include <cmath>

#include "core/data/periodic_means.h"
#include "core/stats/moments.h"

namespace stdgmrf {
namespace {

constexpr double kFewestRepeats = 3;
constexpr double kMostKnotsPerDay = 96;
// Readings' worth of belief that a sensor follows the network's mean one for one.
constexpr double kPriorReadings = 10;
// In scales. A mean that is known this well, as the sun's is at night, needs no shrinking.
constexpr double kExactMean = 0.005;
// Of the sensor's usual spread. A rare reading in a quiet hour must not become an enormous value.
constexpr double kLeastSpread = 0.5;
constexpr double kLargestSquare = 64;  // In variances.

using Curves = std::vector<std::vector<double>>;  // [node][knot]

// Calls visit(step, node, value).
template <class Visit>
void ForEachCell(size_t nodes, std::vector<double>& table, const Visit& visit) {
  for (size_t step = 0; step * nodes < table.size(); ++step) {
    for (size_t node = 0; node < nodes; ++node) visit(step, node, table[step * nodes + node]);
  }
}

Cycle CycleOf(const Readings& layout, const Profiles& profiles, int days) {
  Cycle cycle = {days, profiles.knots / days};
  for (int step = 0; step < layout.steps; ++step) {
    const double phase = profiles.Phase(layout.first_step + step);
    cycle.knot.push_back(static_cast<int>(std::lround(phase)) % profiles.knots);
    cycle.day.push_back(static_cast<int>(step * days / profiles.period));
  }
  for (int knot = 0; days > 1 && knot < profiles.knots; ++knot)
    cycle.weekend.push_back(profiles.clock.IsWeekend(knot * profiles.period / profiles.knots));
  return cycle;
}

// `values` is [step][node], with means near zero.
Curves FitCurves(const Cycle& cycle, size_t nodes, std::vector<double> values) {
  if (cycle.knots() == 1) return Curves(nodes, std::vector<double>(1));
  std::vector<double> network(cycle.knot.size());
  std::vector<PairedMoments> with_network(nodes);
  for (size_t step = 0; step < network.size(); ++step) {
    const std::span row(&values[step * nodes], nodes);
    PairedMoments all;
    for (const double value : row) all.Add(value);
    network[step] = all.count > 0 ? all.x_mean : kNoValue;
    for (size_t node = 0; node < nodes; ++node) with_network[node].Add(network[step], row[node]);
  }
  std::vector<double> slopes;
  slopes.reserve(nodes);
  for (const PairedMoments& moments : with_network)
    slopes.push_back((moments.products + kPriorReadings) / (moments.x_squares + kPriorReadings));
  ForEachCell(nodes, values, [&](size_t step, size_t node, double& value) {
    value -= with_network[node].y_mean + slopes[node] * (network[step] - with_network[node].x_mean);
  });
  const std::vector<double> shared = PeriodicMeans(cycle, network, {})[0];
  Curves curves = PeriodicMeans(cycle, values, shared);
  for (size_t node = 0; node < nodes; ++node) {
    for (size_t knot = 0; knot < shared.size(); ++knot)
      curves[node][knot] += slopes[node] * shared[knot];
  }
  return curves;
}

// From 0 to 1: how nearly a sensor's readings at one time of day are all the same.
double Exactness(const PairedMoments& moments) {
  return moments.count < kFewestRepeats ? 0 : 1 / (1 + std::pow(moments.XSd() / kExactMean, 2));
}

// Moves each curve onto the sensor's own mean at a time of day, as far as its readings then agree.
// Returns a factor on each spread: after n equal readings, one in n + 1 is expected to differ.
// Where every sensor rests, as at night, all their readings count.
Curves KeepExactMeans(const Cycle& cycle, const std::vector<double>& values, Curves& curves) {
  const size_t nodes = curves.size();
  std::vector by_time(cycle.knots_per_day, std::vector<PairedMoments>(nodes));
  for (size_t step = 0; step < cycle.knot.size(); ++step) {
    std::vector<PairedMoments>& row = by_time[cycle.knot[step] % cycle.knots_per_day];
    for (size_t node = 0; node < nodes; ++node) row[node].Add(values[step * nodes + node]);
  }
  Curves narrowing(nodes, std::vector<double>(cycle.knots(), 1));
  for (int knot = 0; knot < cycle.knots(); ++knot) {
    const std::vector<PairedMoments>& all = by_time[knot % cycle.knots_per_day];
    double total = 0;
    double least_exact = 1;
    for (const PairedMoments& moments : all) {
      if (moments.count < kFewestRepeats) continue;
      total += moments.count;
      least_exact = std::min(least_exact, Exactness(moments));
    }
    for (size_t node = 0; node < nodes; ++node) {
      const double exact = Exactness(all[node]);
      if (exact == 0) continue;
      const double count = std::lerp(all[node].count, total, least_exact);
      curves[node][knot] = std::lerp(curves[node][knot], all[node].x_mean, exact);
      narrowing[node][knot] = std::lerp(1.0, 1 / std::sqrt(count + 1), exact);
    }
  }
  return narrowing;
}

// `rests` is what the mean leaves, [step][node].
Curves FitSpreads(const Cycle& cycle, size_t nodes, std::vector<double> rests) {
  std::vector<PairedMoments> squares(nodes);
  PairedMoments all_squares;
  ForEachCell(nodes, rests, [&](size_t, size_t node, double& rest) {
    squares[node].Add(rest *= rest);
    all_squares.Add(rest);
  });
  ForEachCell(nodes, rests, [&](size_t, size_t node, double& rest) {
    const double usual = squares[node].x_mean;
    if (usual == 0) rest = kNoValue;
    if (!std::isnan(rest)) rest = std::min(rest / usual, kLargestSquare) - 1;
  });
  Curves spreads = FitCurves(cycle, nodes, std::move(rests));
  for (size_t node = 0; node < nodes; ++node) {
    double mean_square = 0;
    for (double& spread : spreads[node]) {
      spread = std::sqrt(std::max(1 + spread, 0.0) + kLeastSpread * kLeastSpread);
      mean_square += spread * spread / cycle.knots();
    }
    // A short record misses the slow changes, so it takes the network's share of variance.
    const double coverage = squares[node].count / static_cast<double>(cycle.knot.size());
    const double share =
        std::max(std::lerp(all_squares.x_mean, squares[node].x_mean, coverage), 1e-4);
    for (double& spread : spreads[node]) spread *= std::sqrt(share / mean_square);
  }
  return spreads;
}

std::vector<double> Less(const Cycle& cycle, const Curves& curves, std::vector<double> values) {
  ForEachCell(curves.size(), values, [&](size_t step, size_t node, double& value) {
    value -= curves[node][cycle.knot[step]];
  });
  return values;
}

// Three weeks show each weekday's own rhythm. Less can still show that of a weekend, if each day
// has several steps.
bool HoldsAWeek(const Readings& layout, const ProfileOptions& options) {
  constexpr double kFewestWeekendSteps = 72;  // Fewer would pass their weather off as a rhythm.
  const double day = 86'400 / options.step_seconds;
  if (layout.steps >= kFewestRepeats * 7 * day) return true;
  double weekend = 0;
  for (int step = 0; step < layout.steps; ++step)
    weekend += options.clock.IsWeekend(options.clock.LocalSteps(layout.first_step + step)) ? 1 : 0;
  return day >= 2 &&
         std::min(weekend, layout.steps - weekend) >= std::max(1.5 * day, kFewestWeekendSteps);
}

std::vector<float> Flattened(const Curves& curves) {
  std::vector<float> table;
  for (const std::vector<double>& curve : curves)
    table.insert(table.end(), curve.begin(), curve.end());
  return table;
}

}  // namespace

Profiles FitProfiles(const Readings& layout, std::vector<double> values,
                     const ProfileOptions& options) {
  const double day = 86'400 / options.step_seconds;
  const int days = HoldsAWeek(layout, options) ? 7 : 1;
  Profiles profiles = {days * day, days * static_cast<int>(std::min(day, kMostKnotsPerDay))};
  profiles.clock = options.clock;
  const size_t nodes = layout.sensors;
  const bool has_rhythm = profiles.knots >= 2 && layout.steps >= kFewestRepeats * day;
  // One knot stands in for a rhythm, so that there is a spread to hold what the cycles leave.
  if (!has_rhythm) profiles.period = profiles.knots = 1;
  const Cycle cycle = CycleOf(layout, profiles, has_rhythm ? days : 1);
  Curves means = FitCurves(cycle, nodes, values);
  if (options.with_cycles)
    profiles.cycles = FindCycles(Less(cycle, means, values), layout.sensors, layout.first_step);
  if (!profiles.cycles.frequencies.empty()) {
    std::vector<float> waves;
    ForEachCell(nodes, values, [&](size_t step, size_t node, double& value) {
      if (node == 0) waves = profiles.cycles.Waves(layout.first_step + static_cast<int64_t>(step));
      value -= profiles.cycles.At(waves, static_cast<int>(node));
    });
    means = FitCurves(cycle, nodes, values);
  } else if (!has_rhythm) {
    return {};
  }
  const std::vector<float> narrowing =
      Flattened(options.keeps_resting_hours ? KeepExactMeans(cycle, values, means) : Curves());
  profiles.mean = Flattened(means);
  profiles.spread.assign(profiles.mean.size(), 1);
  if (!options.with_spread) return profiles;
  profiles.spread = Flattened(FitSpreads(cycle, nodes, Less(cycle, means, std::move(values))));
  for (size_t i = 0; i < narrowing.size(); ++i) profiles.spread[i] *= narrowing[i];
  return profiles;
}

}  // namespace stdgmrf
