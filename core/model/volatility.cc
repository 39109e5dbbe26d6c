#include "core/model/volatility.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace stdgmrf {
namespace {

// The weight of the next step's evidence, relative to this one's. Changes are the noisier guide.
constexpr double kChangeMemory = 0.8;
constexpr double kSpreadMemory = 0.4;
constexpr double kUsualWeight = 20;  // Readings' worth of belief in a volatility of 1.
constexpr double kCalmest = 0.4;
constexpr double kRoughest = 4;

// Calls visit(step, node, stray) for each reading's departure from reference(step, node), less the
// network's mean departure. A reference may be NaN.
template <class Reference, class Visit>
void ForEachStray(int nodes, const Inputs& inputs, const Reference& reference, const Visit& visit) {
  std::vector<std::pair<int, double>> departures;
  for (int step = 0; step < inputs.steps; ++step) {
    departures.clear();
    double sum = 0;
    for (int node = 0; node < nodes; ++node) {
      const CellReading now = inputs.At(step, node);
      const double departure = now.present() ? now.value - reference(step, node) : kNoValue;
      if (!std::isnan(departure)) sum += departures.emplace_back(node, departure).second;
    }
    const auto count = static_cast<double>(departures.size());
    if (count < 2) continue;
    // A node pulls the mean toward itself, and more so among few.
    const double correction = std::sqrt(count / (count - 1));
    for (const auto& [node, departure] : departures)
      visit(step, node, correction * (departure - sum / count));
  }
}

// Each node's mean of measure(stray).
template <class Reference, class Measure>
std::vector<double> MeanStray(int nodes, const Inputs& inputs, const Reference& reference,
                              const Measure& measure) {
  std::vector<double> mean(nodes);
  std::vector<double> count(nodes);
  ForEachStray(nodes, inputs, reference, [&](int /*step*/, int node, double stray) {
    mean[node] += measure(stray), ++count[node];
  });
  for (int node = 0; node < nodes; ++node) mean[node] /= std::max(count[node], 1.0);
  return mean;
}

// Replaces each value by the sum of all, weighted by `memory` to the power of their distance.
void SmoothInTime(double memory, std::vector<double>& values) {
  const auto decay = [memory](double carried, double value) { return memory * carried + value; };
  std::vector<double> forward(values.size());
  std::vector<double> backward(values.size());
  std::partial_sum(values.begin(), values.end(), forward.begin(), decay);
  std::partial_sum(values.rbegin(), values.rend(), backward.rbegin(), decay);
  for (size_t i = 0; i < values.size(); ++i) values[i] = forward[i] + backward[i] - values[i];
}

// The size of each step's strays, relative to each node's habit.
template <class Reference>
std::vector<double> Roughness(int nodes, const Inputs& inputs, const Reference& reference,
                              double memory) {
  const std::vector<double> habit =
      MeanStray(nodes, inputs, reference, [](double stray) { return std::abs(stray); });
  std::vector<double> sizes(inputs.steps);
  std::vector<double> weights(inputs.steps);
  ForEachStray(nodes, inputs, reference, [&](int step, int node, double stray) {
    if (habit[node] == 0) return;
    sizes[step] += std::abs(stray) / habit[node];
    ++weights[step];
  });
  int last_judged = inputs.steps - 1;
  while (last_judged > 0 && weights[last_judged] == 0) --last_judged;
  SmoothInTime(memory, sizes);
  SmoothInTime(memory, weights);
  for (int step = 0; step < inputs.steps; ++step) {
    sizes[step] = std::clamp((sizes[step] + kUsualWeight) / (weights[step] + kUsualWeight),
                             kCalmest, kRoughest);
    // A forecast must not grow more certain as a rough spell is forgotten.
    if (step > last_judged) sizes[step] = std::max(sizes[step], sizes[step - 1]);
  }
  return sizes;
}

}  // namespace

std::vector<double> Volatility(const Network& network, const ModelOptions& options,
                               const Inputs& inputs) {
  std::vector<double> volatility(inputs.steps, 1);
  if (options.plain || options.noise) return volatility;
  const int nodes = network.nodes();
  const auto step_before = [&](int step, int node) {
    return step > 0 && inputs.At(step - 1, node).present() ? inputs.At(step - 1, node).value
                                                           : kNoValue;
  };
  const std::vector<double> levels = MeanStray(
      nodes, inputs, [](int, int) { return 0.0; }, std::identity());
  const std::vector<double> change = Roughness(nodes, inputs, step_before, kChangeMemory);
  const std::vector<double> spread = Roughness(
      nodes, inputs, [&](int, int node) { return levels[node]; }, kSpreadMemory);
  for (int step = 0; step < inputs.steps; ++step)
    volatility[step] = std::sqrt(change[step] * spread[step]);
  return volatility;
}

}  // namespace stdgmrf
