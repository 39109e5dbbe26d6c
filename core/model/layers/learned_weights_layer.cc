#include "core/model/layers/learned_weights_layer.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "core/graph/selected_inverse.h"

namespace stdgmrf {
namespace {

class LearnedWeightsLayer final : public FormulaLayer {
 public:
  LearnedWeightsLayer(const Network& network, const SpatialLayerOptions& options)
      : FormulaLayer(network.spatial().pattern), graph_(network.spatial()) {
    Declare(LogGainBlock(options.gain));
    Declare(CouplingBlock(options.coupling));
    Declare({.name = "distance_power", .initial = {0}, .prior_sd = 1, .reach = 3, .couples = true});
    per_sensor_ = Declare(
        ParameterBlock{"per_sensor", {}, 0.03, 0.3, 2, Family::kSpatialEdge, {}, /*couples=*/true}
            .ForEachSensor(pattern_.rows()));
    per_edge_ = Declare(
        ParameterBlock{"per_edge", {}, 0.08, 0.7, 6, Family::kSpatialEdge}.ForEachEdge(pattern_));
    signed_ = Declare(
        ParameterBlock{"signed", {}, 0.005, 0.02, 1, Family::kSignedEdge}.ForEachEdge(pattern_));
    log_weight_.resize(pattern_.entries());
    pattern_.ForEachEdge([&](int, int e) {
      // Bounded, so that any power of it stays finite.
      log_weight_[e] = std::clamp(std::log(graph_.weight[e]), -40.0, 40.0);
    });
  }

  void Evaluate(std::span<const double> parameters, std::span<double> values) const override {
    const std::vector<double> share = Shares(parameters);
    const double gain = std::exp(parameters[kLogGain]);
    for (int row = 0; row < pattern_.rows(); ++row) {
      const double coupling = Coupling(parameters, row);
      values[pattern_.Diagonal(row)] = gain;
      for (int e = pattern_.row_begin[row] + 1; e < pattern_.row_begin[row + 1]; ++e) {
        values[e] = gain * (coupling * share[e] + parameters[signed_ + EdgeNumber(row, e)]);
      }
    }
  }

  void Backpropagate(std::span<const double> parameters, std::span<const double> value_gradient,
                     std::span<double> gradient) const override {
    const std::vector<double> share = Shares(parameters);
    const double gain = std::exp(parameters[kLogGain]);
    for (int row = 0; row < pattern_.rows(); ++row) {
      const int first = pattern_.row_begin[row] + 1;
      const int end = pattern_.row_begin[row + 1];
      const double coupling = Coupling(parameters, row);
      double mean = 0;
      for (int e = first; e < end; ++e) mean += share[e] * value_gradient[e];
      gradient[kLogGain] += gain * (value_gradient[first - 1] + coupling * mean);
      const double of_coupling = gain * mean * (1 - coupling * coupling);
      gradient[kCoupling] += of_coupling;
      gradient[per_sensor_ + row] += of_coupling;
      for (int e = first; e < end; ++e) {
        const size_t edge = EdgeNumber(row, e);
        const double of_log_weight = gain * coupling * share[e] * (value_gradient[e] - mean);
        gradient[per_edge_ + edge] += of_log_weight;
        gradient[kPower] += of_log_weight * log_weight_[e];
        gradient[signed_ + edge] += gain * value_gradient[e];
        gradient[kLogGain] += gain * parameters[signed_ + edge] * value_gradient[e];
      }
    }
  }

  // ∂ log|det M| / ∂M = M⁻ᵀ
  double LogDeterminant(std::span<const double> parameters, double weight,
                        std::span<double> gradient) const override {
    std::vector<double> values(pattern_.entries() + pattern_.rows());
    Evaluate(parameters, values);
    std::call_once(inverse_once_, [this] { inverse_.emplace(pattern_); });
    const double log_determinant = inverse_->Invert(values);
    for (double& value : values) value *= weight;
    Backpropagate(parameters, values, gradient);
    return log_determinant;
  }

 private:
  enum { kLogGain, kCoupling, kPower };

  static size_t EdgeNumber(int row, int entry) { return entry - row - 1; }
  double Coupling(std::span<const double> parameters, int row) const {
    return std::tanh(parameters[kCoupling] + parameters[per_sensor_ + row]);
  }
  std::vector<double> Shares(std::span<const double> parameters) const {
    std::vector<double> share(pattern_.entries());
    std::vector<double> total(pattern_.rows());
    pattern_.ForEachEdge([&](int row, int e) {
      share[e] = std::exp((1 + parameters[kPower]) * log_weight_[e] +
                          parameters[per_edge_ + EdgeNumber(row, e)]);
      total[row] += share[e];
    });
    pattern_.ForEachEdge([&](int row, int e) { share[e] /= total[row]; });
    return share;
  }

  const Graph& graph_;
  size_t per_sensor_;
  size_t per_edge_;
  size_t signed_;
  std::vector<double> log_weight_;
  // Only training needs it.
  mutable std::once_flag inverse_once_;
  mutable std::optional<SelectedInverse> inverse_;
};

}  // namespace

std::unique_ptr<FormulaLayer> MakeLearnedWeightsLayer(const Network& network,
                                                      const SpatialLayerOptions& options) {
  return std::make_unique<LearnedWeightsLayer>(network, options);
}

}  // namespace stdgmrf
