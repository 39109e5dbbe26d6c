#include "core/model/layers/temporal_layers.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace stdgmrf {
namespace {

// values = constant + Σ coefficient * basis + free offsets.
class BasisLayer final : public FormulaLayer {
 public:
  BasisLayer(const Pattern& pattern, const TemporalLayerOptions& options)
      : FormulaLayer(pattern), options_(options), constant_(Zeros()) {
    if (options.bias) {
      std::vector<double> ones = Zeros();
      std::fill(ones.begin() + pattern.entries(), ones.end(), 1);
      AddTerm("bias", 0, 0.002, std::move(ones));
    }
    if (options.per_sensor) {
      per_sensor_ = Declare(ParameterBlock{
          "per_sensor", {}, 0.005 * options.leeway, 0.1 * options.leeway, 1, Family::kSensor}
                                .ForEachSensor(pattern.rows()));
    }
    if (options.per_edge) {
      per_edge_ = Declare(ParameterBlock{
          "per_edge", {}, 0.003 * options.leeway, 0.05 * options.leeway, 1, Family::kTemporalEdge}
                              .ForEachEdge(pattern));
    }
  }

  void AddIdentity(double factor = 1) {
    constant_ = Identity();
    for (double& value : constant_) value *= factor;
  }
  void AddPersistence() { AddTerm("persistence", options_.persistence, 0.02, Identity()); }

  // A matrix with these entries off the diagonal, and rows that sum to zero. It is scaled by
  // `magnitude`'s row sums, so that a coefficient means the same on any graph.
  void AddLaplacian(const char* name, double initial, double rate,
                    const std::vector<double>& entries, const std::vector<double>& magnitude,
                    bool squared = false) {
    std::vector<double> degree(pattern_.rows());
    pattern_.ForEachEdge([&](int row, int e) { degree[row] += magnitude[e]; });
    const double mean = std::accumulate(degree.begin(), degree.end(), 0.0) / pattern_.rows();
    std::vector<double> basis = Zeros();
    pattern_.ForEachEdge([&](int row, int e) {
      if (degree[row] == 0) return;
      basis[e] = entries[e] / (options_.degree_normalised ? degree[row] : mean);
      basis[pattern_.Diagonal(row)] -= basis[e];
    });
    AddTerm(name, initial, rate, std::move(basis), squared);
    blocks_.back().couples = true;
    if (!options_.per_sensor) return;
    // Unlike a sensor's own persistence, this leaves what the whole network shares alone.
    terms_.back().per_sensor = Declare(ParameterBlock{std::string(name) + "_per_sensor",
                                                      {},
                                                      0.01 * options_.leeway,
                                                      0.2 * options_.leeway,
                                                      1,
                                                      Family::kSensor}
                                           .ForEachSensor(pattern_.rows()));
  }

  void Evaluate(std::span<const double> parameters, std::span<double> values) const override {
    std::ranges::copy(constant_, values.begin());
    for (const Term& term : terms_) {
      const double parameter = parameters[term.position];
      const double coefficient = term.squared ? parameter * parameter : parameter;
      for (size_t i = 0; i < values.size(); ++i) values[i] += coefficient * term.basis[i];
      for (int row = 0; term.per_sensor && row < pattern_.rows(); ++row) {
        for (int e = pattern_.row_begin[row]; e < pattern_.row_begin[row + 1]; ++e)
          values[e] += parameters[*term.per_sensor + row] * term.basis[e];
      }
    }
    for (int row = 0; options_.per_sensor && row < pattern_.rows(); ++row) {
      values[pattern_.Diagonal(row)] += parameters[per_sensor_ + row];
    }
    if (!options_.per_edge) return;
    size_t position = per_edge_;
    pattern_.ForEachEdge([&](int row, int e) {
      values[e] += parameters[position];
      values[pattern_.Diagonal(row)] -= parameters[position++];
    });
  }

  void Backpropagate(std::span<const double> parameters, std::span<const double> value_gradient,
                     std::span<double> gradient) const override {
    for (const Term& term : terms_) {
      gradient[term.position] +=
          (term.squared ? 2 * parameters[term.position] : 1) *
          std::inner_product(term.basis.begin(), term.basis.end(), value_gradient.begin(), 0.0);
      for (int row = 0; term.per_sensor && row < pattern_.rows(); ++row) {
        for (int e = pattern_.row_begin[row]; e < pattern_.row_begin[row + 1]; ++e)
          gradient[*term.per_sensor + row] += value_gradient[e] * term.basis[e];
      }
    }
    for (int row = 0; options_.per_sensor && row < pattern_.rows(); ++row) {
      gradient[per_sensor_ + row] += value_gradient[pattern_.Diagonal(row)];
    }
    if (!options_.per_edge) return;
    size_t position = per_edge_;
    pattern_.ForEachEdge([&](int row, int e) {
      gradient[position++] += value_gradient[e] - value_gradient[pattern_.Diagonal(row)];
    });
  }

 private:
  struct Term {
    size_t position;
    std::vector<double> basis;
    bool squared;  // Which keeps the coefficient non-negative.
    std::optional<size_t> per_sensor;
  };

  std::vector<double> Zeros() const {
    return std::vector<double>(pattern_.entries() + pattern_.rows());
  }
  std::vector<double> Identity() const {
    std::vector<double> identity = Zeros();
    for (int row = 0; row < pattern_.rows(); ++row) identity[pattern_.Diagonal(row)] = 1;
    return identity;
  }
  void AddTerm(const char* name, double initial, double rate, std::vector<double> basis,
               bool squared = false) {
    // The layers of a stack tend to move together, so their steps add up.
    const double share = squared ? 1 : 1 / std::sqrt(options_.depth);
    terms_.push_back(
        {Declare({name, {initial}, rate * share * options_.leeway, 1}), std::move(basis), squared});
  }

  TemporalLayerOptions options_;
  std::vector<double> constant_;
  std::vector<Term> terms_;
  size_t per_sensor_ = 0;
  size_t per_edge_ = 0;
};

constexpr double kExchangeRate = 0.02;

}  // namespace

std::unique_ptr<FormulaLayer> MakeDampingLayer(const Network& network, double factor) {
  auto layer =
      std::make_unique<BasisLayer>(network.diagonal(), TemporalLayerOptions{.bias = false});
  layer->AddIdentity(factor);
  return layer;
}

std::unique_ptr<FormulaLayer> MakeAutoregressiveLayer(const Network& network,
                                                      const TemporalLayerOptions& options) {
  auto layer = std::make_unique<BasisLayer>(network.diagonal(), options);
  layer->AddPersistence();
  return layer;
}

std::unique_ptr<FormulaLayer> MakeDiffusionLayer(const Network& network,
                                                 const TemporalLayerOptions& options) {
  const Graph& graph = network.temporal();
  auto layer = std::make_unique<BasisLayer>(graph.pattern, options);
  layer->AddPersistence();
  layer->AddLaplacian("diffusion", options.exchange, kExchangeRate, graph.weight, graph.weight);
  return layer;
}

std::unique_ptr<FormulaLayer> MakeFlowLayer(const Network& network,
                                            const TemporalLayerOptions& options) {
  const Graph& graph = network.temporal();
  std::vector<double> outflow(graph.inflow.size());
  for (size_t e = 0; e < outflow.size(); ++e) outflow[e] = graph.inflow[graph.pattern.mirror[e]];
  auto layer = std::make_unique<BasisLayer>(graph.pattern, options);
  layer->AddPersistence();
  layer->AddLaplacian("from_downstream", options.exchange / 2, kExchangeRate, outflow, outflow);
  layer->AddLaplacian("from_upstream", options.exchange / 2, kExchangeRate, graph.inflow,
                      graph.inflow);
  return layer;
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
  auto layer = std::make_unique<BasisLayer>(graph.pattern, options);
  layer->AddIdentity();
  layer->AddLaplacian("diffusion_root", 0.5 / std::sqrt(options.depth), kExchangeRate, graph.weight,
                      graph.weight, /*squared=*/true);
  // The layers start in different directions that cancel. Started alike they stay alike, and miss
  // the better optimum at which they split the transport between the axes.
  const double speed = options.depth > 1 ? 2.0 / options.depth : 0;
  const double angle = 2 * std::numbers::pi * options.index / options.depth;
  layer->AddLaplacian("velocity_x", speed * std::cos(angle), 0.15, along_x, graph.weight);
  layer->AddLaplacian("velocity_y", speed * std::sin(angle), 0.15, along_y, graph.weight);
  return layer;
}

}  // namespace stdgmrf
