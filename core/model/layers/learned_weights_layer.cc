#include "core/model/layers/learned_weights_layer.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "core/graph/selected_inverse.h"

namespace stdgmrf {
namespace {

class LearnedWeightsLayer final : public RowFormulaLayer<LearnedWeightsFormula> {
 public:
  LearnedWeightsLayer(const Network& network, const SpatialLayerOptions& options)
      : RowFormulaLayer(network.spatial().pattern) {
    DeclareShared(LogGainBlock(options.gain));
    DeclareShared(CouplingBlock(options.coupling));
    DeclareShared(
        {.name = "distance_power", .initial = {0}, .prior_sd = 1, .reach = 3, .couples = true});
    Declare(
        ParameterBlock{"per_sensor", {}, 0.03, 0.3, 2, Family::kSpatialEdge, {}, /*couples=*/true}
            .ForEachSensor(pattern_.rows()));
    formula_.per_edge = Declare(
        ParameterBlock{"per_edge", {}, 0.08, 0.7, 6, Family::kSpatialEdge}.ForEachEdge(pattern_));
    formula_.signed_per_edge = Declare(
        ParameterBlock{"signed", {}, 0.005, 0.02, 1, Family::kSignedEdge}.ForEachEdge(pattern_));

    constants_.resize(pattern_.entries());
    pattern_.ForEachEdge([&](int, int e) {
      // Bounded, so that any power of it stays finite.
      constants_[e] = std::clamp(std::log(network.spatial().weight[e]), -40.0, 40.0);
    });
  }

  bool has_determinant() const override { return true; }

  // ∂ log|det M| / ∂M = M⁻ᵀ
  void MeasureDeterminant(std::span<const double> parameters,
                          std::span<double> slopes) const override {
    Evaluate(parameters, slopes);
    const double gain = slopes[0];
    std::call_once(inverse_once_, [this] { inverse_.emplace(pattern_); });
    inverse_->Invert(slopes);
    for (double& slope : slopes) slope *= gain;
  }

 private:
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
