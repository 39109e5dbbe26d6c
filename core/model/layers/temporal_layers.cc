#include "core/model/layers/temporal_layers.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace stdgmrf {
namespace {

// A matrix with these entries off the diagonal, and rows that sum to zero. It is scaled by
// `magnitude`'s row sums, so that its weight means the same on any graph.
struct Laplacian {
  std::string name;
  double initial;
  double rate;
  const std::vector<double>& entries;
  const std::vector<double>& magnitude;
  bool squared = false;
};

class BasisLayer final : public RowFormulaLayer<BasisFormula> {
 public:
  // Without a fixed multiple of I, it learns one.
  BasisLayer(const Pattern& pattern, const TemporalLayerOptions& options,
             std::optional<double> identity, std::initializer_list<Laplacian> laplacians = {})
      : RowFormulaLayer(pattern), options_(options) {
    has_bias_ = options.bias;
    if (options.bias) formula_.bias = AddWeight("bias", 0, 0.002);
    formula_.identity = identity.value_or(0);
    if (!identity) formula_.persistence = AddWeight("persistence", options.persistence, 0.02);
    STDGMRF_CHECK(laplacians.size() <= std::size(formula_.laplacians));
    for (const Laplacian& laplacian : laplacians) AddLaplacian(laplacian);

    const auto offsets = [&](std::string name, double rate, double prior_sd, Family family) {
      return ParameterBlock{std::move(name),           {}, rate * options.leeway,
                            prior_sd * options.leeway, 1,  family};
    };
    if (options.per_edge)
      formula_.per_edge =
          Declare(offsets("per_edge", 0.003, 0.05, Family::kTemporalEdge).ForEachEdge(pattern));
    if (!options.per_sensor) return;
    formula_.per_sensor =
        Declare(offsets("per_sensor", 0.005, 0.1, Family::kSensor).ForEachSensor(pattern.rows()));
    // Unlike a sensor's own persistence, these leave what the whole network shares alone.
    for (int index = 0; const Laplacian& laplacian : laplacians) {
      formula_.laplacians[index++].per_sensor =
          Declare(offsets(laplacian.name + "_per_sensor", 0.01, 0.2, Family::kSensor)
                      .ForEachSensor(pattern.rows()));
    }
  }

 private:
  // Returns its position.
  int AddWeight(const std::string& name, double initial, double rate, bool squared = false) {
    // The layers of a stack tend to move together, so their steps add up.
    const double share = squared ? 1 : 1 / std::sqrt(options_.depth);
    DeclareShared({name, {initial}, rate * share * options_.leeway, 1});
    return shared_count() - 1;
  }

  void AddLaplacian(const Laplacian& laplacian) {
    std::vector<double> degree(pattern_.rows());
    pattern_.ForEachEdge([&](int row, int e) { degree[row] += laplacian.magnitude[e]; });
    const double mean = std::accumulate(degree.begin(), degree.end(), 0.0) / pattern_.rows();
    constants_.resize(constants_.size() + pattern_.entries());
    const std::span basis = std::span(constants_).last(pattern_.entries());
    pattern_.ForEachEdge([&](int row, int e) {
      if (degree[row] == 0) return;
      basis[e] = laplacian.entries[e] / (options_.degree_normalised ? degree[row] : mean);
      basis[pattern_.Diagonal(row)] -= basis[e];
    });
    formula_.laplacians[formula_.laplacian_count++] = {
        .weight = AddWeight(laplacian.name, laplacian.initial, laplacian.rate, laplacian.squared),
        .squared = laplacian.squared};
    blocks_.back().couples = true;
  }

  TemporalLayerOptions options_;
};

using Laplacians = std::initializer_list<Laplacian>;

constexpr double kExchangeRate = 0.02;

}  // namespace

std::unique_ptr<FormulaLayer> MakeDampingLayer(const Network& network, double factor) {
  return std::make_unique<BasisLayer>(network.diagonal(), TemporalLayerOptions{.bias = false},
                                      factor);
}

std::unique_ptr<FormulaLayer> MakeAutoregressiveLayer(const Network& network,
                                                      const TemporalLayerOptions& options) {
  return std::make_unique<BasisLayer>(network.diagonal(), options, std::nullopt);
}

std::unique_ptr<FormulaLayer> MakeDiffusionLayer(const Network& network,
                                                 const TemporalLayerOptions& options) {
  const Graph& graph = network.temporal();
  return std::make_unique<BasisLayer>(
      graph.pattern, options, std::nullopt,
      Laplacians{{"diffusion", options.exchange, kExchangeRate, graph.weight, graph.weight}});
}

std::unique_ptr<FormulaLayer> MakeFlowLayer(const Network& network,
                                            const TemporalLayerOptions& options) {
  const Graph& graph = network.temporal();
  std::vector<double> outflow(graph.inflow.size());
  for (size_t e = 0; e < outflow.size(); ++e) outflow[e] = graph.inflow[graph.pattern.mirror[e]];
  return std::make_unique<BasisLayer>(
      graph.pattern, options, std::nullopt,
      Laplacians{
          {"from_downstream", options.exchange / 2, kExchangeRate, outflow, outflow},
          {"from_upstream", options.exchange / 2, kExchangeRate, graph.inflow, graph.inflow}});
}

std::unique_ptr<FormulaLayer> MakeAdvectionLayer(const Network& network,
                                                 const TemporalLayerOptions& options) {
  const Graph& graph = network.temporal();
  std::vector<double> along_x(graph.weight.size());
  std::vector<double> along_y(graph.weight.size());
  graph.pattern.ForEachEdge([&](int, int e) {
    along_x[e] = -graph.weight[e] * graph.Direction(e).x / 2;
    along_y[e] = -graph.weight[e] * graph.Direction(e).y / 2;
  });
  // The layers start in different directions that cancel. Started alike they stay alike, and miss
  // the better optimum at which they split the transport between the axes.
  const double speed = options.depth > 1 ? 2.0 / options.depth : 0;
  const double angle = 2 * std::numbers::pi * options.index / options.depth;
  return std::make_unique<BasisLayer>(
      graph.pattern, options, 1,
      Laplacians{{"diffusion_root", 0.5 / std::sqrt(options.depth), kExchangeRate, graph.weight,
                  graph.weight, /*squared=*/true},
                 {"velocity_x", speed * std::cos(angle), 0.15, along_x, graph.weight},
                 {"velocity_y", speed * std::sin(angle), 0.15, along_y, graph.weight}});
}

}  // namespace stdgmrf
