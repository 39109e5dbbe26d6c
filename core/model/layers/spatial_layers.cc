#include "core/model/layers/spatial_layers.h"

#include <cmath>
#include <numeric>

namespace stdgmrf {

ParameterBlock LogGainBlock(double gain) { return {"log_gain", {std::log(gain)}, 0.03, 3, 4}; }
ParameterBlock CouplingBlock(double coupling) {
  return {"coupling", {std::atanh(coupling)}, 0.05, 2, 3.5, Family::kShared, {}, /*couples=*/true};
}

namespace {

class SpatialLayer final : public FormulaLayer {
 public:
  SpatialLayer(const Network& network, const SpatialLayerOptions& options)
      : FormulaLayer(network.spatial().pattern), network_(network), bias_(options.bias) {
    Declare(LogGainBlock(options.gain));
    Declare(CouplingBlock(options.coupling));
    Declare({.name = "degree_power", .initial = {-1}, .couples = true});
    if (bias_) Declare({"bias", {0}, 0.01});
    for (const double degree : network.spatial().degree) log_degree_.push_back(std::log(degree));
    const double mean =
        std::accumulate(log_degree_.begin(), log_degree_.end(), 0.0) / network.nodes();
    for (double& value : log_degree_) value -= mean;
  }

  void Evaluate(std::span<const double> parameters, std::span<double> values) const override {
    const Graph& graph = network_.spatial();
    const double power = Power(parameters);
    for (int row = 0; row < pattern_.rows(); ++row) {
      values[pattern_.Diagonal(row)] = std::exp(parameters[kLogGain] + power * log_degree_[row]);
      if (bias_) values[pattern_.entries() + row] = parameters[kBias];
    }
    const double coupling = std::tanh(parameters[kCoupling]);
    pattern_.ForEachEdge([&](int row, int e) {
      values[e] = values[pattern_.Diagonal(row)] * coupling * graph.weight[e] / graph.degree[row];
    });
  }

  void Backpropagate(std::span<const double> parameters, std::span<const double> value_gradient,
                     std::span<double> gradient) const override {
    const Graph& graph = network_.spatial();
    const double power = Power(parameters);
    const double coupling = std::tanh(parameters[kCoupling]);
    for (int row = 0; row < pattern_.rows(); ++row) {
      const double diagonal = std::exp(parameters[kLogGain] + power * log_degree_[row]);
      double neighbours = 0;
      for (int e = pattern_.row_begin[row] + 1; e < pattern_.row_begin[row + 1]; ++e) {
        neighbours += value_gradient[e] * graph.weight[e] / graph.degree[row];
      }
      const double log_row =
          diagonal * (value_gradient[pattern_.Diagonal(row)] + coupling * neighbours);
      gradient[kLogGain] += log_row;
      gradient[kCoupling] += diagonal * neighbours * (1 - coupling * coupling);
      gradient[kPower] += log_row * log_degree_[row] * power * (1 - power);
      if (bias_) gradient[kBias] += value_gradient[pattern_.entries() + row];
    }
  }

  double LogDeterminant(std::span<const double> parameters, double weight,
                        std::span<double> gradient) const override {
    const Spectrum& spectrum = network_.spectrum();
    const double coupling = std::tanh(parameters[kCoupling]);
    gradient[kLogGain] += weight * pattern_.rows();
    gradient[kCoupling] +=
        weight * spectrum.LogDeterminantSlope(coupling) * (1 - coupling * coupling);
    return pattern_.rows() * parameters[kLogGain] + spectrum.LogDeterminant(coupling);
  }

 private:
  enum { kLogGain, kCoupling, kPower, kBias };

  static double Power(std::span<const double> parameters) {
    return 1 / (1 + std::exp(-parameters[kPower]));
  }

  const Network& network_;
  bool bias_;
  std::vector<double> log_degree_;  // Centred.
};

class ScaleLayer final : public FormulaLayer {
 public:
  ScaleLayer(const Network& network, double gain, bool per_sensor)
      : FormulaLayer(network.diagonal()), per_sensor_(per_sensor) {
    Declare(LogGainBlock(gain));
    if (per_sensor) {
      Declare(ParameterBlock{"per_sensor", {}, 0.03, 0.3, 3, Family::kSensor}.ForEachSensor(
          pattern_.rows()));
    }
  }

  void Evaluate(std::span<const double> parameters, std::span<double> values) const override {
    for (int row = 0; row < pattern_.rows(); ++row)
      values[row] = std::exp(LogScale(parameters, row));
  }

  void Backpropagate(std::span<const double> parameters, std::span<const double> value_gradient,
                     std::span<double> gradient) const override {
    for (int row = 0; row < pattern_.rows(); ++row) {
      AddGradient(row, value_gradient[row] * std::exp(LogScale(parameters, row)), gradient);
    }
  }

  double LogDeterminant(std::span<const double> parameters, double weight,
                        std::span<double> gradient) const override {
    double sum = 0;
    for (int row = 0; row < pattern_.rows(); ++row) {
      sum += LogScale(parameters, row);
      AddGradient(row, weight, gradient);
    }
    return sum;
  }

 private:
  double LogScale(std::span<const double> parameters, int row) const {
    return parameters[0] + (per_sensor_ ? parameters[1 + row] : 0);
  }
  void AddGradient(int row, double of_log_scale, std::span<double> gradient) const {
    gradient[0] += of_log_scale;
    if (per_sensor_) gradient[1 + row] += of_log_scale;
  }

  bool per_sensor_;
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
