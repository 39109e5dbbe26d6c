#include "core/model/volatility.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stdgmrf {
namespace {

constexpr double kMemory = 0.8;  // The weight of the next step's evidence, relative to this one's.
constexpr double kUsualWeight = 20;  // Readings' worth of belief in a volatility of 1.
constexpr double kCalmest = 0.4;
constexpr double kRoughest = 4;

// Calls visit(step, node, size) for each change from the step before, less the network's mean one.
template <class Visit>
void ForEachStray(const Network& network, const Inputs& inputs, const Visit& visit) {
  const size_t sensors = network.sensors();
  std::vector<std::pair<int, double>> changes;
  for (int step = 1; step < inputs.steps; ++step) {
    changes.clear();
    double sum = 0;
    for (int node = 0; node < network.nodes(); ++node) {
      const CellReading now = inputs.readings[step * sensors + node];
      const CellReading before = inputs.readings[(step - 1) * sensors + node];
      if (!now.present() || !before.present()) continue;
      sum += changes.emplace_back(node, now.value - before.value).second;
    }
    const auto count = static_cast<double>(changes.size());
    if (count < 2) continue;
    // A node pulls the mean toward itself, and more so among few.
    const double correction = std::sqrt(count / (count - 1));
    for (const auto& [node, change] : changes)
      visit(step, node, correction * std::abs(change - sum / count));
  }
}

// Replaces each value by the sum of all, weighted by kMemory to the power of their distance.
void SmoothInTime(std::vector<double>& values) {
  const auto decay = [](double carried, double value) { return kMemory * carried + value; };
  std::vector<double> forward(values.size());
  std::vector<double> backward(values.size());
  std::partial_sum(values.begin(), values.end(), forward.begin(), decay);
  std::partial_sum(values.rbegin(), values.rend(), backward.rbegin(), decay);
  for (size_t i = 0; i < values.size(); ++i) values[i] = forward[i] + backward[i] - values[i];
}

}  // namespace

std::vector<double> Volatility(const Network& network, const ModelOptions& options,
                               const Inputs& inputs) {
  std::vector<double> volatility(inputs.steps, 1);
  if (options.plain || options.noise) return volatility;
  std::vector<double> total(network.nodes());
  std::vector<double> count(network.nodes());
  ForEachStray(network, inputs, [&](int /*step*/, int node, double size) {
    total[node] += size;
    ++count[node];
  });
  std::vector<double> sizes(inputs.steps);
  std::vector<double> weights(inputs.steps);
  ForEachStray(network, inputs, [&](int step, int node, double size) {
    if (total[node] == 0) return;
    sizes[step] += size * count[node] / total[node];
    ++weights[step];
  });
  int last_judged = inputs.steps - 1;
  while (last_judged > 0 && weights[last_judged] == 0) --last_judged;
  SmoothInTime(sizes);
  SmoothInTime(weights);
  for (int step = 0; step < inputs.steps; ++step) {
    volatility[step] = std::clamp((sizes[step] + kUsualWeight) / (weights[step] + kUsualWeight),
                                  kCalmest, kRoughest);
    // A forecast must not grow more certain as a rough spell is forgotten.
    if (step > last_judged) volatility[step] = std::max(volatility[step], volatility[step - 1]);
  }
  return volatility;
}

}  // namespace stdgmrf
