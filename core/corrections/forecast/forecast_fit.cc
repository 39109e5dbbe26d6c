// Fits the forecast's regressions, by forecasting from many origins in the record.
//
// A solve for each origin would cost far too much. So the state there comes from a filter that
// moves each node toward its value by the node's usual gain, and the dynamics run it forward. One
// real solve gives the exact sd, which depends only on which sensors were read.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "base/status_macros.h"
#include "core/corrections/forecast/forecast_regression.h"
#include "core/corrections/replay.h"
#include "core/model/trend.h"
#include "core/stats/moments.h"

namespace stdgmrf {
namespace {

constexpr std::array kHorizons = {1, 2, 4, 8, 16, 24, 48};
constexpr int kFewestStepsToRegress = 48;
constexpr int kFewestDraws = 8;  // Times that a horizon must fit into the record.
constexpr size_t kFewestExamples = 40;
constexpr int kUsualExamples = 50'000;
constexpr int kFewestOrigins = 24;
constexpr int kWarmUpSteps = 8;  // Before the first origin.
constexpr int kLongestLookback = 400;
constexpr int kMostLookbackCells = 1'000'000;
// With this many readings, a node's own spread and the network's count alike.
constexpr double kEvenForSpread = 10;

int CycleSteps(double step_seconds) {
  const double day = 86'400 / step_seconds;
  if (day > kLongestLookback || std::abs(day - std::round(day)) > 1e-6) return 0;
  return std::round(day) == 1 ? 7 : static_cast<int>(std::round(day));
}

// The record's readings less their trend. Its arguments must outlive it.
class Departures {
 public:
  Departures(const Estimates& estimates, std::span<const float> trend)
      : estimates_(estimates), trend_(trend) {}

  double Filled(int step, int node) const {
    return estimates_.Filled(step, node) - trend_[estimates_.Cell(step, node)];
  }
  double Read(int step, int node) const {
    return estimates_.inputs.At(step, node).present() ? Filled(step, node) : kNoValue;
  }

  std::vector<Gaussian> Usual() const {
    std::vector<PairedMoments> nodes(estimates_.nodes);
    PairedMoments all;
    ForEachPair(0, [&](int node, double value, double) {
      nodes[node].Add(value);
      all.Add(value);
    });
    const double variance = (all.x_squares + 1) / (all.count + 1);
    std::vector<Gaussian> usual;
    usual.reserve(nodes.size());
    for (const PairedMoments& moments : nodes) {
      const double count = moments.count + kEvenForSpread;
      usual.push_back({moments.x_mean * moments.count / count,
                       std::sqrt((moments.x_squares + kEvenForSpread * variance) / count)});
    }
    return usual;
  }

  std::vector<float> MeanChanges(int steps) const {
    std::vector<PairedMoments> nodes(estimates_.nodes);
    ForEachPair(steps, [&](int node, double a, double b) { nodes[node].Add(std::abs(a - b)); });
    std::vector<float> means(nodes.size());
    for (size_t node = 0; node < nodes.size(); ++node) {
      if (nodes[node].count >= kEvenForSpread && nodes[node].x_mean > kLeastNoise)
        means[node] = static_cast<float>(nodes[node].x_mean);
    }
    return means;
  }

  // The autocorrelation over these steps. The dynamics fade too, so a low one would count twice.
  double Kept(int steps) const {
    PairedMoments all;
    ForEachPair(steps, [&](int, double a, double b) { all.Add(a, b); });
    return std::clamp(all.Correlation(), 0.5, 0.9);
  }

 private:
  // Of values this many steps apart, each of which is NaN if it was not read.
  template <class Visit>
  void ForEachPair(int steps, const Visit& visit) const {
    for (int step = steps; step < estimates_.inputs.steps; ++step) {
      for (int node = 0; node < estimates_.nodes; ++node)
        visit(node, Read(step - steps, node), Read(step, node));
    }
  }

  const Estimates& estimates_;
  std::span<const float> trend_;
};

// Ascending. Drawn at random, since a stride could fall on the same time of day each time.
std::vector<int> ChooseOrigins(const Estimates& estimates) {
  std::vector<int> steps(estimates.inputs.steps - kWarmUpSteps - 1);
  std::iota(steps.begin(), steps.end(), kWarmUpSteps);
  std::vector<int> origins;
  std::ranges::sample(steps, std::back_inserter(origins),
                      std::max(kUsualExamples / estimates.nodes, kFewestOrigins), std::mt19937(0));
  return origins;
}

// The filtered states up to each origin, with a column for each.
LearnedDynamics::Past FilteredStates(const LearnedDynamics& dynamics, const Departures& departures,
                                     std::span<const double> gains, std::span<const int> origins) {
  const size_t lags = std::max(dynamics.order(), 1);
  LearnedDynamics::Past filter(lags, LearnedDynamics::State(gains.size()));
  LearnedDynamics::Past states(lags, LearnedDynamics::State(gains.size() * origins.size()));
  for (int step = 0, column = 0; column < std::ssize(origins); ++step) {
    LearnedDynamics::State& now = dynamics.Advance(filter);
    for (int node = 0; node < std::ssize(gains); ++node) {
      // Where nothing was read the value is an estimate, which has no noise to filter.
      const double gain = std::isnan(departures.Read(step, node)) || step == 0 ? 1 : gains[node];
      now[node] = std::lerp(now[node], departures.Filled(step, node), gain);
    }
    if (step != origins[column]) continue;
    for (size_t lag = 0; lag < lags; ++lag) {
      for (size_t node = 0; node < gains.size(); ++node)
        states[lag][node * origins.size() + column] = filter[lag][node];
    }
    ++column;
  }
  return states;
}

// [steps ahead - 1][node], after some steps in which every node was read.
absl::StatusOr<std::vector<double>> ExactForecastSd(const TrainingRecord& record,
                                                    const Estimates& estimates, int horizon) {
  constexpr int kReadSteps = 12;
  const int first = record.readings.steps - horizon - kReadSteps;
  Readings full = record.readings.Stretch(first, kReadSteps + horizon);
  for (int step = 0; step < kReadSteps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) {
      full.value[full.Index(step, node)] =
          estimates.TransformAt(first + step, node).Inverse(estimates.Filled(first + step, node));
    }
  }
  ASSIGN_OR_RETURN(const Estimates posterior,
                   record.solve(Replay{0, kReadSteps, horizon}.Known(full, estimates.nodes)));
  std::vector<double> sd;
  for (int step = kReadSteps; step < full.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node) sd.push_back(posterior.ExactSd(step, node));
  }
  return sd;
}

// What the examples of one horizon are made from.
struct ExampleSource {
  std::vector<ForecastExample> Collect(size_t knot, std::span<const double> run,
                                       std::span<const double> exact_sd) const {
    const int horizon = fit.horizons[knot].steps;
    const size_t stride = origins.size() * estimates.nodes / (size_t{2} * kUsualExamples) + 1;
    ForecastFeatures features(fit, estimates, trend, 0);
    std::vector<ForecastExample> examples;
    for (size_t column = 0; column < origins.size(); ++column) {
      const int origin = origins[column];
      const int target = origin + horizon;
      if (target >= estimates.inputs.steps) break;
      features.AdvanceTo(origin);
      for (auto node = static_cast<int>(column % stride); node < estimates.nodes;
           node += static_cast<int>(stride)) {
        const CellReading last = estimates.inputs.At(origin, node);
        const CellReading later = estimates.inputs.At(target, node);
        if (!last.present() || !later.present()) continue;
        ValueTransform transform = estimates.TransformAt(target, node);
        const double reading = transform.Inverse(later.value);
        transform.center += transform.scale * trend[estimates.Cell(target, node)];
        examples.push_back({node, origin, static_cast<double>(origin) / estimates.inputs.steps,
                            features.Terms(node, horizon, run[node * origins.size() + column]),
                            features.Roughness(node, knot), transform, exact_sd[node], reading,
                            estimates.TransformAt(origin, node).Inverse(last.value),
                            transform.Describe(fit.usual[node].mean, fit.usual[node].sd, 0).mean,
                            trend[estimates.Cell(target, node)]});
      }
    }
    return examples;
  }

  const ForecastFit& fit;
  const Estimates& estimates;
  std::span<const float> trend;
  std::vector<int> origins;
};

// Drops the horizons from the first that has too few examples.
absl::Status FitHorizons(const TrainingRecord& record, const ExampleSource& source,
                         std::vector<ForecastFit::Horizon>& horizons,
                         std::vector<PastForecast>& past) {
  const Estimates& estimates = source.estimates;
  ASSIGN_OR_RETURN(const std::vector<double> exact_sd,
                   ExactForecastSd(record, estimates, horizons.back().steps));
  LearnedDynamics::Past run =
      FilteredStates(record.dynamics, {estimates, source.trend}, record.gains, source.origins);
  int ahead = 0;
  for (size_t knot = 0; knot < horizons.size(); ++knot) {
    RETURN_IF_ERROR(record.check_stop());
    for (; ahead < horizons[knot].steps; ++ahead) record.dynamics.Advance(run);
    const std::vector<ForecastExample> examples = source.Collect(
        knot, run.front(), std::span(exact_sd).subspan(estimates.Cell(ahead - 1, 0)));
    if (examples.size() < kFewestExamples) {
      horizons.resize(knot);
      break;
    }
    std::ranges::copy(
        FitHorizon(examples, static_cast<double>(estimates.inputs.steps) / ahead, horizons[knot]),
        std::back_inserter(past));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Forecast::Fit(const TrainingRecord& record) {
  const SolvedModel& model = record.model;
  if (record.use == FitUse::kGapsOnly || !model.options().has_volatility()) return absl::OkStatus();
  const Estimates& estimates = record.estimates();
  const int steps = estimates.inputs.steps;
  const std::vector<float> trend =
      TrendValues(model.architecture, model.parameters, estimates.inputs);
  const Departures departures(estimates, trend);
  fit_ = {.lookback = std::min(kLongestLookback, kMostLookbackCells / estimates.nodes),
          .cycle = CycleSteps(model.options().step_seconds),
          .usual = departures.Usual()};
  for (const int horizon : kHorizons) {
    if (record.use == FitUse::kServing &&
        steps >= std::max(kFewestStepsToRegress, kFewestDraws * horizon))
      fit_.horizons.push_back({.steps = horizon, .usual_change = departures.MeanChanges(horizon)});
  }
  std::vector<PastForecast> past;
  if (!fit_.horizons.empty())
    RETURN_IF_ERROR(FitHorizons(record, {fit_, estimates, trend, ChooseOrigins(estimates)},
                                fit_.horizons, past));
  // Without regressions, it only lets far forecasts settle.
  if (fit_.horizons.empty()) fit_.lookback = fit_.cycle = 0;
  fit_.settle_after = fit_.horizons.empty() ? std::clamp(steps / 4, 1, kHorizons.back())
                                            : fit_.horizons.back().steps;
  fit_.kept = departures.Kept(fit_.settle_after);
  if (!past.empty() && model.options().Uses(rules::kForecastExperts) &&
      model.architecture.network().composites() == 0)
    experts_.Fit(model, estimates, reach(), std::move(past));
  return absl::OkStatus();
}

}  // namespace stdgmrf
