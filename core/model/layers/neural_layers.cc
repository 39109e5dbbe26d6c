#include "core/model/layers/neural_layers.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

namespace stdgmrf {
namespace {

class NeuralLayer final : public Layer {
 public:
  NeuralLayer(const Pattern& pattern, std::vector<float> edge_features,
              const NeuralLayerOptions& options)
      : Layer(pattern),
        edge_features_(std::move(edge_features)),
        shape_{nullptr, edge_features_.empty() ? 0 : kEdgeFeatures, options.covariates} {
    has_bias_ = true;
    // The engine's output is specified by the standard, whereas its distributions' is not.
    std::mt19937 random(options.seed);
    std::vector<double> hidden(shape_.output_weights(0));
    for (double& weight : hidden)
      weight = static_cast<double>(random()) / std::mt19937::max() - 0.5;
    Declare({"hidden", std::move(hidden), 0.03, 1});
    // With outputs of zero, training starts from plain diffusion.
    const double rate = 0.003 / std::sqrt(options.depth);
    Declare({"output", std::vector<double>(size_t{2} * kLanes), rate, 0.3});
    std::vector<double> scalars(kLanes);
    scalars[Perceptron::kDiffusionRoot] = 0.2 / std::sqrt(options.depth);
    Declare({"scalars", std::move(scalars), rate, 1});
  }

  const std::vector<float>& edge_features() const { return edge_features_; }
  const Perceptron& shape() const { return shape_; }

  std::unique_ptr<BoundLayer> Bind(Workspace& workspace, StepRange steps) const override;

 private:
  std::vector<float> edge_features_;
  Perceptron shape_;
};

class BoundNeuralLayer final : public BoundLayer {
 public:
  BoundNeuralLayer(const NeuralLayer& layer, Workspace& workspace, StepRange steps)
      : BoundLayer(workspace, layer.pattern(), steps, layer.Traits(layer.shape().covariates > 0)),
        layer_(layer),
        weights_(workspace.backend(), layer.shape().size()),
        edge_features_(workspace.backend(), layer.edge_features()),
        runs_(static_cast<int>(std::clamp<int64_t>(Cells() / kFewestCellsPerRun, 1, kMostRuns))),
        partial_(workspace.backend(), runs_, layer.shape().size()) {}

  void Evaluate(ResidentParameters& parameters, const Conditions& conditions) override {
    Program program;
    program.NewPass().Add({0, 1}, layer_.shape().size(),
                          ConvertNumbers<double, float>{
                              {}, parameters.values() + layer_.slot().offset, weights_.data()});
    program.NewPass().Add(slices(), pattern_.rows(), NeuralValues{{}, View(conditions), values()});
    AppendTranspose(program);
    workspace_.backend().Run(program);
  }

  void StartBackpropagation(ResidentParameters& parameters, const Conditions& conditions) override {
    if (!has_gradient()) return;
    Program program;
    const Slices<float> upstream = AppendSliceGradients(program, conditions);
    const int64_t first = int64_t{slices().begin} * pattern_.rows();
    program.NewPass().Add({0, runs_}, 1,
                          NeuralGradient{{},
                                         View(conditions),
                                         upstream,
                                         first,
                                         first + Cells(),
                                         DivideRoundingUp(Cells(), runs_),
                                         partial_.view()});
    const float* sums = partial_.AppendSum(program, {0, runs_});
    program.NewPass().Add({0, 1}, layer_.shape().size(),
                          ConvertNumbers<float, double>{
                              {}, sums, parameters.gradient().data() + layer_.slot().offset});
    workspace_.backend().Run(program);
  }

 private:
  static constexpr int kFewestCellsPerRun = 8;
  static constexpr int kMostRuns = 4096;

  int64_t Cells() const { return int64_t{slices().size()} * pattern_.rows(); }

  NeuralLayerView View(const Conditions& conditions) const {
    Perceptron perceptron = layer_.shape();
    perceptron.weights = weights_.data();
    return {perceptron, workspace_.View(pattern_), edge_features_.data(),
            conditions.covariates.const_view()};
  }

  const NeuralLayer& layer_;
  Buffer<float> weights_;
  Buffer<float> edge_features_;
  int runs_;
  SummedTable partial_;
};

std::unique_ptr<BoundLayer> NeuralLayer::Bind(Workspace& workspace, StepRange steps) const {
  return std::make_unique<BoundNeuralLayer>(*this, workspace, steps);
}

}  // namespace

std::unique_ptr<Layer> MakeNeuralLayer(const Network& network, const NeuralLayerOptions& options) {
  const Graph& graph = network.temporal();
  const double heaviest = std::ranges::max(graph.weight);
  std::vector<float> features(graph.weight.size() * kEdgeFeatures);
  graph.pattern.ForEachEdge([&](int, int e) {
    float* edge_features = &features[static_cast<size_t>(e) * kEdgeFeatures];
    edge_features[0] = static_cast<float>(graph.Direction(e).x);
    edge_features[1] = static_cast<float>(graph.Direction(e).y);
    edge_features[2] = static_cast<float>(graph.weight[e] / heaviest);
  });
  return std::make_unique<NeuralLayer>(graph.pattern, std::move(features), options);
}

std::unique_ptr<Layer> MakeCovariateBiasLayer(const Network& network,
                                              const NeuralLayerOptions& options) {
  return std::make_unique<NeuralLayer>(network.diagonal(), std::vector<float>(), options);
}

}  // namespace stdgmrf
