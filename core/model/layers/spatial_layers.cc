#include "core/model/layers/spatial_layers.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {

ParameterBlock LogGainBlock(double gain) { return {"log_gain", {std::log(gain)}, 0.03, 3, 4}; }
ParameterBlock CouplingBlock(double coupling) {
  return {"coupling", {std::atanh(coupling)}, 0.05, 2, 3.5, Family::kShared, {}, /*couples=*/true};
}

namespace {

class SpatialLayer final : public RowFormulaLayer<SpatialFormula> {
 public:
  SpatialLayer(const Network& network, const SpatialLayerOptions& options)
      : RowFormulaLayer(network.spatial().pattern), network_(network) {
    DeclareShared(LogGainBlock(options.gain));
    DeclareShared(CouplingBlock(options.coupling));
    DeclareShared({.name = "degree_power", .initial = {-1}, .couples = true});
    formula_.bias = has_bias_ = options.bias;
    if (options.bias) DeclareShared({"bias", {0}, 0.01});

    const Graph& graph = network.spatial();
    double mean = 0;
    for (const double degree : graph.degree) mean += std::log(degree) / graph.nodes();
    constants_.resize(pattern_.entries());
    for (int row = 0; row < pattern_.rows(); ++row)
      constants_[pattern_.Diagonal(row)] = std::log(graph.degree[row]) - mean;
    pattern_.ForEachEdge([&](int row, int e) {
      total_share_ += constants_[e] = graph.weight[e] / graph.degree[row];
    });
  }

  bool has_determinant() const override { return true; }

  // The edges move only together, with the coupling. So equal slopes that add up right will do.
  void MeasureDeterminant(std::span<const double> parameters,
                          std::span<double> slopes) const override {
    const double coupling = std::tanh(parameters[SpatialFormula::kCoupling]);
    if (total_share_ > 0)
      std::ranges::fill(slopes, network_.spectrum().LogDeterminantSlope(coupling) / total_share_);
  }

 private:
  const Network& network_;
  double total_share_ = 0;
};

class ScaleLayer final : public RowFormulaLayer<ScaleFormula> {
 public:
  ScaleLayer(const Network& network, double gain, bool per_sensor)
      : RowFormulaLayer(network.diagonal()) {
    DeclareShared(LogGainBlock(gain));
    formula_.per_sensor = per_sensor;
    if (per_sensor) {
      Declare(ParameterBlock{"per_sensor", {}, 0.03, 0.3, 3, Family::kSensor}.ForEachSensor(
          pattern_.rows()));
    }
  }

  bool has_determinant() const override { return true; }
};

}  // namespace

std::unique_ptr<FormulaLayer> MakeSpatialLayer(const Network& network,
                                               const SpatialLayerOptions& options) {
  return std::make_unique<SpatialLayer>(network, options);
}

std::unique_ptr<FormulaLayer> MakeScaleLayer(const Network& network, double gain, bool per_sensor) {
  return std::make_unique<ScaleLayer>(network, gain, per_sensor);
}

}  // namespace stdgmrf
