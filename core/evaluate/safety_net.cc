#include "core/evaluate/safety_net.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "core/evaluate/baselines.h"

namespace stdgmrf {
namespace {

constexpr double kClearLoss = 1.25;
constexpr double kLossStandardErrors = 2.5;

// Sums of squared errors.
struct Squares {
  void Add(const Squares& more) {
    model += more.model;
    rules[0] += more.rules[0];
    rules[1] += more.rules[1];
  }

  double model = 0;
  std::array<double, 2> rules = {};  // Linear, and neighbours.
};

struct NodeGaps {
  // Against the rule that does better at this node.
  size_t Rival() const { return total.rules[0] <= total.rules[1] ? 0 : 1; }
  double Excess() const { return total.model - total.rules[Rival()]; }
  bool LosesClearly() const {
    double squares = 0;
    for (const Squares& gap : gaps) squares += std::pow(gap.model - gap.rules[Rival()], 2);
    // A rule that is exact at a sensor which never changes is no news.
    return total.rules[Rival()] > 0 &&
           total.model > kClearLoss * kClearLoss * total.rules[Rival()] &&
           Excess() > kLossStandardErrors * std::sqrt(squares);
  }

  std::vector<Squares> gaps;
  Squares total;
  int64_t last_step = 0;
};

}  // namespace

std::optional<Comparison> CompareWithRules(const Network& network, const Readings& visible,
                                           const std::vector<Prediction>& predictions) {
  Baselines baselines(network, visible);
  std::vector<NodeGaps> nodes(network.nodes());
  Squares total;
  int64_t count = 0;
  for (const Prediction& prediction : predictions) {
    if (prediction.sensor >= network.nodes()) continue;
    const auto step = static_cast<int>(prediction.step - visible.first_step);
    const auto square = [&](double estimate) { return std::pow(estimate - prediction.value, 2); };
    const Squares cell = {
        square(prediction.transform.Describe(prediction.estimate.mean, prediction.estimate.sd, 0)
                   .mean),
        {square(baselines.Linear(step, prediction.sensor)),
         square(baselines.Neighbours(step, prediction.sensor))}};
    NodeGaps& node = nodes[prediction.sensor];
    if (node.gaps.empty() || prediction.step > node.last_step + 1) node.gaps.emplace_back();
    node.last_step = prediction.step;
    for (Squares* sum : {&node.gaps.back(), &node.total, &total}) sum->Add(cell);
    ++count;
  }
  if (count == 0) return std::nullopt;
  const auto rmse = [&](double squares) { return std::sqrt(squares / static_cast<double>(count)); };
  Comparison comparison = {count, rmse(total.model), rmse(total.rules[0]), rmse(total.rules[1])};
  for (int node = 0; node < network.nodes(); ++node) {
    if (comparison.loses() ? nodes[node].Excess() > 0 : nodes[node].LosesClearly())
      comparison.weak_nodes.push_back(node);
  }
  std::ranges::stable_sort(comparison.weak_nodes, std::greater(),
                           [&](int node) { return nodes[node].Excess(); });
  return comparison;
}

}  // namespace stdgmrf
