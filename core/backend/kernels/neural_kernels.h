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

  STDGMRF_INLINE float Input(int index, const float* edge, const float* node) const {
    return index < edge_features ? edge[index] : node[index - edge_features];
  }

  STDGMRF_INLINE void Hidden(const float* edge, const float* node, float* hidden) const {
    for (int h = 0; h < kLanes; ++h) hidden[h] = weights[hidden_bias() + h];
    for (int i = 0; i < edge_features + covariates; ++i) {
      const float input = Input(i, edge, node);
      for (int h = 0; h < kLanes; ++h) hidden[h] += weights[i * kLanes + h] * input;
    }
    for (int h = 0; h < kLanes; ++h) hidden[h] = hidden[h] > 0 ? hidden[h] : 0;
  }

  template <class V>
  STDGMRF_INLINE float Output(int output, const float* hidden) const {
    return V::Dot(weights + output_weights(output), hidden) +
           weights[scalars() + kOutputBias + output];
  }

  // Adds to `gradient` what follows from the gradients of the two outputs.
  STDGMRF_INLINE void Backpropagate(const float* edge, const float* node, const float* hidden,
                                    float first, float second, float* __restrict gradient) const {
    float upstream[kLanes];
    for (int h = 0; h < kLanes; ++h) {
      const float sum =
          first * weights[output_weights(0) + h] + second * weights[output_weights(1) + h];
      upstream[h] = hidden[h] > 0 ? sum : 0;
    }
    for (int h = 0; h < kLanes; ++h) gradient[output_weights(0) + h] += first * hidden[h];
    for (int h = 0; h < kLanes; ++h) gradient[output_weights(1) + h] += second * hidden[h];
    for (int h = 0; h < kLanes; ++h) gradient[hidden_bias() + h] += upstream[h];
    for (int i = 0; i < edge_features + covariates; ++i) {
      const float input = Input(i, edge, node);
      for (int h = 0; h < kLanes; ++h) gradient[i * kLanes + h] += upstream[h] * input;
    }
    gradient[scalars() + kOutputBias] += first;
    gradient[scalars() + kOutputBias + 1] += second;
  }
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
    const float* node = layer.Node(site.step, site.row);
    const int first = layer.pattern.row_begin[site.row];
    const float root = net.weights[net.scalars() + Perceptron::kDiffusionRoot];
    float* out = values[site.step];
    float hidden[kLanes];
    float diagonal = 1;
    for (int e = first + 1; e < layer.pattern.row_begin[site.row + 1]; ++e) {
      net.Hidden(layer.Edge(e), node, hidden);
      out[e] = root * root + NeuralLayerView::Tanh(net.Output<V>(0, hidden));
      diagonal += NeuralLayerView::Tanh(net.Output<V>(1, hidden)) - root * root;
    }
    out[first] = diagonal;
    float bias = net.weights[net.scalars() + Perceptron::kLayerBias];
    if (net.edge_features == 0) {
      net.Hidden(node, node, hidden);
      bias += net.Output<V>(0, hidden);
    }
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
    const float* node = layer.Node(step, row);
    const float* upstream = value_gradient[step];
    const int first = layer.pattern.row_begin[row];
    const float root = net.weights[net.scalars() + Perceptron::kDiffusionRoot];
    float hidden[kLanes];
    for (int e = first + 1; e < layer.pattern.row_begin[row + 1]; ++e) {
      net.Hidden(layer.Edge(e), node, hidden);
      const float phi = NeuralLayerView::Tanh(net.Output<V>(0, hidden));
      const float psi = NeuralLayerView::Tanh(net.Output<V>(1, hidden));
      net.Backpropagate(layer.Edge(e), node, hidden, upstream[e] * (1 - phi * phi),
                        upstream[first] * (1 - psi * psi), gradient);
      gradient[net.scalars() + Perceptron::kDiffusionRoot] +=
          2 * root * (upstream[e] - upstream[first]);
    }
    const float bias = upstream[layer.pattern.entries + row];
    gradient[net.scalars() + Perceptron::kLayerBias] += bias;
    if (net.edge_features == 0) {
      net.Hidden(node, node, hidden);
      net.Backpropagate(node, node, hidden, bias, 0, gradient);
    }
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
