#include "core/adjust/kriging_blend.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "core/adjust/kriged_sensor.h"

namespace stdgmrf {
namespace {

// The search for the nearest sensors costs nodes², in every solve.
constexpr int kMostNodes = 5000;
constexpr double kWellRead = 0.3;  // Of the most readings that any sensor has.
// With this many readings of a sensor's own, the solver and kriging count alike.
constexpr double kEvenReadings = 100;
constexpr double kLeastShare = 0.05;  // Less is not worth its cost.
// Kriging fades in between these distances from the nearest reading, in steps. Shorter gaps are
// like those on which the error bars were calibrated. Both shrink with the solver's share.
constexpr double kNear = 12;
constexpr double kFar = 36;
// Where nothing can be kriged: how many times its sd the solver misses by, far from few readings.
constexpr double kOverconfidence = 1.6;

std::vector<int> CountReadings(const Estimates& estimates) {
  std::vector<int> counts(estimates.nodes);
  for (int step = 0; step < estimates.inputs.steps; ++step) {
    for (int node = 0; node < estimates.nodes; ++node)
      counts[node] += estimates.inputs.At(step, node).present() ? 1 : 0;
  }
  return counts;
}

// Counts only the steps in which something was read, since a forecast or an outage of the whole
// network leaves nothing to krige from.
std::vector<double> HeardClock(const Estimates& estimates) {
  std::vector<double> clock;
  double now = 0;
  const std::span readings(estimates.inputs.readings);
  const size_t sensors = estimates.inputs.sensors();
  for (size_t row = 0; row < readings.size(); row += sensors) {
    if (std::ranges::any_of(readings.subspan(row, sensors), &CellReading::present)) ++now;
    clock.push_back(now);
  }
  return clock;
}

// For each step, from 0 beside the node's readings to 1 far from them.
std::vector<double> Remoteness(const Inputs& inputs, const std::vector<double>& clock, int node,
                               double solver_share) {
  std::vector<double> remoteness(inputs.steps, 1);
  for (const bool forward : {true, false}) {
    std::optional<double> last;
    for (int i = 0; i < inputs.steps; ++i) {
      const int step = forward ? i : inputs.steps - 1 - i;
      if (inputs.At(step, node).present()) last = clock[step];
      if (!last) continue;
      const double distance = std::abs(clock[step] - *last) / solver_share;
      remoteness[step] = std::clamp((distance - kNear) / (kFar - kNear), 0.0, remoteness[step]);
    }
  }
  return remoteness;
}

double RemoteVariance(const Estimates& estimates, int node, const std::vector<double>& remoteness) {
  double sum = 0;
  double weight = 0;
  for (int step = 0; step < estimates.inputs.steps; ++step) {
    sum += remoteness[step] * std::pow(estimates.Standardised(step, node, true).sd, 2);
    weight += remoteness[step];
  }
  return sum / weight;
}

Gaussian Mix(Gaussian a, Gaussian b, double share_of_b) {
  const double apart = b.mean - a.mean;
  return {a.mean + share_of_b * apart, std::sqrt(std::lerp(a.sd * a.sd, b.sd * b.sd, share_of_b) +
                                                 share_of_b * (1 - share_of_b) * apart * apart)};
}

// Empty where kriging would not do.
std::vector<int> NodesToKrigeFrom(const Network& network, const std::vector<int>& counts) {
  if (network.spatial().source.points.empty() || network.nodes() > kMostNodes) return {};
  const int most = std::ranges::max(counts);
  std::vector<int> nodes;
  for (int node = 0; node < network.nodes(); ++node) {
    if (counts[node] > kWellRead * most) nodes.push_back(node);
  }
  return nodes;
}

}  // namespace

std::vector<std::vector<Gaussian>> KrigingBlend(const Architecture& architecture,
                                                std::span<const double> parameters,
                                                const Estimates& estimates) {
  const Network& network = architecture.network();
  if (architecture.options().plain || network.composites() > 0) return {};
  const std::vector<int> counts = CountReadings(estimates);
  const std::vector<int> from = NodesToKrigeFrom(network, counts);
  const std::vector<double> clock = HeardClock(estimates);
  const std::vector<double> trend = architecture.trend().Evaluate(parameters);
  const size_t columns = architecture.trend().columns();
  std::optional<Kriging> model;
  std::vector<std::vector<Gaussian>> blended(estimates.nodes);
  for (int node = 0; node < estimates.nodes; ++node) {
    const double share = kEvenReadings / (kEvenReadings + counts[node]);
    const bool kriges = from.size() > 1 || (from.size() == 1 && from[0] != node);
    // Without kriging, an unread node's level variance already stands for this doubt.
    if (share < kLeastShare || (!kriges && counts[node] == 0)) continue;
    const std::vector<double> remoteness = Remoteness(estimates.inputs, clock, node, 1 - share);
    if (share * std::ranges::max(remoteness) < kLeastShare) continue;
    std::vector<Gaussian> kriged;
    if (kriges) {
      if (!model) model.emplace(network.spatial().source, estimates, from);
      const auto coefficients = std::span(trend).subspan(node * columns, columns);
      kriged = KrigeSensor(estimates, *model, node,
                           coefficients.subspan(architecture.trend_time_features()));
      FitToReadings(estimates, node, RemoteVariance(estimates, node, remoteness), kriged);
    }
    blended[node].resize(estimates.inputs.steps);
    for (int step = 0; step < estimates.inputs.steps; ++step) {
      const Gaussian solved = estimates.Standardised(step, node, false);
      const Gaussian other =
          kriged.empty() ? Gaussian{solved.mean, kOverconfidence * solved.sd} : kriged[step];
      blended[node][step] = Mix(solved, other, share * remoteness[step]);
    }
  }
  return blended;
}

}  // namespace stdgmrf
