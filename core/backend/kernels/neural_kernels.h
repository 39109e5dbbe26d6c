// Layers whose values come from a perceptron with one hidden layer of kLanes ReLU units. It runs
// once for each edge and step, whatever the number of right-hand sides.

#pragma once

#include <cmath>

#include "core/backend/lanes.h"

namespace stdgmrf {

inline constexpr int kEdgeFeatures = 3;  // The direction's two components, and the weight.

// Weights lie in rows of kLanes: one for each edge feature and covariate, the hidden bias, one for
// each of the two outputs, and a last row that holds the scalars below.
struct Perceptron {
  static constexpr int kOutputBias = 0;  // Two of them.
  static constexpr int kDiffusionRoot = 2;
  static constexpr int kLayerBias = 3;

  const float* weights = nullptr;
  int edge_features = 0;
  int covariates = 0;

  STDGMRF_INLINE int hidden_bias() const { return (edge_features + covariates) * kLanes; }
  STDGMRF_INLINE int output_weights(int output) const {
    return hidden_bias() + (1 + output) * kLanes;
  }
  STDGMRF_INLINE int scalars() const { return output_weights(2); }
  STDGMRF_INLINE int size() const { return scalars() + kLanes; }
};

// The perceptron at one node and step, whose covariates are the same for all of the node's edges.
// W is a policy of whole cells.
template <class W>
struct PerceptronAt {
  using Units = typename W::Pack;

  STDGMRF_INLINE PerceptronAt(const Perceptron& perceptron, const float* own_covariates)
      : net(perceptron), covariates(own_covariates), of_node(Weights(net.hidden_bias())) {
    for (int i = 0; i < net.covariates; ++i)
      of_node = of_node + Weights((net.edge_features + i) * kLanes) * W::Splat(covariates[i]);
  }

  STDGMRF_INLINE Units Weights(int offset) const { return W::Load(net.weights + offset); }

  // The hidden units before their ReLU.
  STDGMRF_INLINE Units OfEdge(const float* edge) const {
    Units sum = of_node;
    for (int i = 0; i < kEdgeFeatures; ++i) sum = sum + Weights(i * kLanes) * W::Splat(edge[i]);
    return sum;
  }

  STDGMRF_INLINE float Output(int output, const Units& units) const {
    return W::Total(Weights(net.output_weights(output)) * W::UnlessNegative(units, units)) +
           net.weights[net.scalars() + Perceptron::kOutputBias + output];
  }

  static STDGMRF_INLINE void Add(const Units& units, float factor, float* gradient) {
    W::Store(W::Load(gradient) + units * W::Splat(factor), gradient);
  }

  // From an output's gradient, adds its own weights' to `gradient`, and returns that of `units`.
  STDGMRF_INLINE Units Backpropagate(int output, const Units& units, float upstream,
                                     float* gradient) const {
    Add(W::UnlessNegative(units, units), upstream, gradient + net.output_weights(output));
    gradient[net.scalars() + Perceptron::kOutputBias + output] += upstream;
    return W::UnlessNegative(units, Weights(net.output_weights(output)) * W::Splat(upstream));
  }

  // From the gradient of `of_node`.
  STDGMRF_INLINE void BackpropagateNode(const Units& upstream, float* gradient) const {
    Add(upstream, 1, gradient + net.hidden_bias());
    for (int i = 0; i < net.covariates; ++i)
      Add(upstream, covariates[i], gradient + int64_t{net.edge_features + i} * kLanes);
  }

  const Perceptron& net;
  const float* covariates;
  Units of_node;
};

// With edge features: M_ij = d² + φ_ij and M_ii = 1 + Σ_j (ψ_ij - d²), where (φ, ψ) is the tanh of
// the outputs. Without: M = I, and the first output is the bias.
struct NeuralLayerView {
  Perceptron perceptron;
  PatternView pattern;
  const float* edge_features = nullptr;  // [entry][kEdgeFeatures]
  Slices<const float> covariates;        // [step][node][covariate]

  STDGMRF_INLINE const float* Edge(int entry) const {
    return edge_features + int64_t{entry} * kEdgeFeatures;
  }
  STDGMRF_INLINE const float* Node(int step, int node) const {
    return covariates[step] + int64_t{node} * perceptron.covariates;
  }
  // Several times faster than tanhf, and as good in absolute error.
  static STDGMRF_INLINE float Tanh(float x) { return 1 - 2 / (expf(2 * x) + 1); }
};

struct NeuralValues : RowKernel {
  NeuralLayerView layer;
  Slices<float> values;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const Perceptron& net = layer.perceptron;
    const PerceptronAt<typename V::Whole> at(net, layer.Node(site.step, site.row));
    const int first = layer.pattern.row_begin[site.row];
    const float root = net.weights[net.scalars() + Perceptron::kDiffusionRoot];
    float* out = values[site.step];
    float diagonal = 1;
    for (int e = first + 1; e < layer.pattern.row_begin[site.row + 1]; ++e) {
      const auto units = at.OfEdge(layer.Edge(e));
      out[e] = root * root + NeuralLayerView::Tanh(at.Output(0, units));
      diagonal += NeuralLayerView::Tanh(at.Output(1, units)) - root * root;
    }
    out[first] = diagonal;
    float bias = net.weights[net.scalars() + Perceptron::kLayerBias];
    if (net.edge_features == 0) bias += at.Output(0, at.of_node);
    out[layer.pattern.entries + site.row] = bias;
  }
};

// The weights' gradient from a run of cells. A step is one run, with one row, and has its own row
// of `partial`, so that nothing is shared and the order of the sum is fixed.
struct NeuralGradient : RowKernel {
  NeuralLayerView layer;
  Slices<float> value_gradient;
  int64_t first_cell = 0;
  int64_t end_cell = 0;
  int cells_per_run = 0;
  Slices<float> partial;

  template <class V>
  STDGMRF_INLINE void AddCell(int step, int row, float* gradient) const {
    const Perceptron& net = layer.perceptron;
    const PerceptronAt<typename V::Whole> at(net, layer.Node(step, row));
    const float* upstream = value_gradient[step];
    const int first = layer.pattern.row_begin[row];
    const float root = net.weights[net.scalars() + Perceptron::kDiffusionRoot];
    auto of_node = V::Whole::Splat(0);
    for (int e = first + 1; e < layer.pattern.row_begin[row + 1]; ++e) {
      const auto units = at.OfEdge(layer.Edge(e));
      const float phi = NeuralLayerView::Tanh(at.Output(0, units));
      const float psi = NeuralLayerView::Tanh(at.Output(1, units));
      auto of_units = at.Backpropagate(0, units, upstream[e] * (1 - phi * phi), gradient);
      of_units = of_units + at.Backpropagate(1, units, upstream[first] * (1 - psi * psi), gradient);
      for (int64_t i = 0; i < kEdgeFeatures; ++i)
        at.Add(of_units, layer.Edge(e)[i], gradient + i * kLanes);
      of_node = of_node + of_units;
      gradient[net.scalars() + Perceptron::kDiffusionRoot] +=
          2 * root * (upstream[e] - upstream[first]);
    }
    const float bias = upstream[layer.pattern.entries + row];
    gradient[net.scalars() + Perceptron::kLayerBias] += bias;
    if (net.edge_features == 0) of_node = at.Backpropagate(0, at.of_node, bias, gradient);
    at.BackpropagateNode(of_node, gradient);
  }

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    float* gradient = partial[site.step];
    for (int i = 0; i < layer.perceptron.size(); ++i) gradient[i] = 0;
    const int64_t begin = first_cell + int64_t{site.step} * cells_per_run;
    for (int64_t cell = begin; cell < begin + cells_per_run && cell < end_cell; ++cell) {
      AddCell<V>(static_cast<int>(cell / layer.pattern.rows),
                 static_cast<int>(cell % layer.pattern.rows), gradient);
    }
  }
};

}  // namespace stdgmrf
