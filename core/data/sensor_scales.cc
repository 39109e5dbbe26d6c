#include "core/data/sensor_scales.h"

#include <cmath>
#include <numeric>

#include "core/data/peers.h"

namespace stdgmrf {

double Profiles::Phase(int64_t step) const {
  // std::fmod is slow on a number as large as a step's.
  const double steps = clock.LocalSteps(step);
  const double phase = (steps - period * std::floor(steps / period)) * knots / period;
  return phase < 0 ? phase + knots : phase;
}

Profiles::Time Profiles::TimeOf(int64_t step) const {
  if (empty()) return {};
  const double phase = Phase(step);
  const int whole = static_cast<int>(phase);
  const int knot = whole < knots ? whole : 0;
  return {knot, knot + 1 < knots ? knot + 1 : 0, phase - whole, cycles.Waves(step)};
}

void SensorScales::Borrow(TransformKind kind, const Graph& graph, std::span<const int> unread) {
  if (empty() || unread.empty()) return;
  nodes.resize(graph.nodes());
  std::vector<double> read(nodes.size(), 1);
  for (const int node : unread) read[node] = 0;
  const Peers peers(graph, read);
  const auto means = [&](const auto& of) {
    std::vector<double> values(nodes.size());
    for (size_t node = 0; node < nodes.size(); ++node) values[node] = of(node);
    return peers.Means(values);
  };
  const auto shifts = means([&](size_t node) { return nodes[node].shift; });
  const auto centers = means([&](size_t node) { return nodes[node].center; });
  const auto log_scales = means([&](size_t node) { return std::log(nodes[node].scale); });

  // One miss of half a scale stands in where few sensors are known.
  double center_squares = 0.25;
  double scale_squares = 0.25;
  double count = 1;
  double worst_miss = 0;
  for (size_t node = 0; node < nodes.size(); ++node) {
    if (read[node] == 0 || std::isnan(centers[node])) continue;
    const SensorScale& scale = nodes[node];
    const ValueTransform borrowed = {kind, shifts[node], centers[node], std::exp(log_scales[node])};
    const double miss = borrowed.Convert({kind, scale.shift, scale.center, scale.scale}, {}).mean;
    center_squares += miss * miss;
    worst_miss = std::max(worst_miss, std::abs(miss) * borrowed.scale);
    scale_squares += std::pow(std::log(scale.scale) - log_scales[node], 2);
    ++count;
  }
  for (const int node : unread) {
    const double scale = std::exp(log_scales[node]);
    // A miss of many small scales must not become as many large ones.
    const double widest = std::max(0.25, std::pow(worst_miss / scale, 2));
    nodes[node] = {shifts[node], centers[node], scale, std::min(center_squares / count, widest),
                   std::min(scale_squares / count, 1.0)};
  }

  const size_t waves = 2 * profiles.cycles.frequencies.size();
  for (std::vector<float>* table :
       {&profiles.mean, &profiles.spread, &profiles.cycles.amplitudes}) {
    const size_t knots = table == &profiles.cycles.amplitudes ? waves : profiles.knots;
    table->resize(nodes.size() * knots);
    for (size_t knot = 0; knot < knots; ++knot) {
      const auto borrowed = means([&](size_t node) { return (*table)[node * knots + knot]; });
      for (const int node : unread)
        (*table)[node * knots + knot] = static_cast<float>(borrowed[node]);
    }
  }
}

float Profiles::MeanSquaredSpread(int node) const {
  if (empty()) return 1;
  const auto own = std::span(spread).subspan(static_cast<size_t>(node) * knots, knots);
  return std::inner_product(own.begin(), own.end(), own.begin(), 0.0F) / static_cast<float>(knots);
}

}  // namespace stdgmrf
