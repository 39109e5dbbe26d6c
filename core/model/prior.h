// The ST-DGMRF prior, as an operator G = S F that is never formed:
//
//   z = S F (x - m) + b ~ N(0, I)
//
// m is the trend. F turns step k into its innovation, x_k - Σ_τ F_τ x_{k-τ}, and S whitens that
// across the graph. The precision GᵀG is positive definite by construction, and F is unit
// triangular, so the log-determinant comes from S alone. The first `order` steps have no past to be
// predicted from, so they take the initial state's own S.

#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/model/architecture.h"
#include "core/model/layer_stack.h"

namespace stdgmrf {

// Each Append leaves the program's last pass open: it has written `out`, and a stage added to it
// may use the same step of `out`.
class Prior {
 public:
  Prior(Workspace& workspace, const Architecture& architecture);

  int order() const { return static_cast<int>(lags_.size()); }
  const LayerStack& initial() const { return initial_; }
  const LayerStack& spatial() const { return spatial_; }
  const std::vector<LayerStack>& lags() const { return lags_; }

  // `conditions` must last until the next call.
  void Evaluate(ResidentParameters& parameters, const Conditions& conditions);
  // Before a gradient; see BoundLayer.
  void MeasureDeterminants(ResidentParameters& parameters);

  // out = GᵀG in
  void AppendPrecisionProduct(Program& program, Field in, Field out);

  // out = Gᵀ(noise - z(x)), the prior's part of the posterior's residual.
  void AppendResidual(Program& program, Field x, std::optional<NoiseKey> noise, Field out);

  // Returns z(x), in scratch. May overwrite `spare`.
  Field AppendInnovations(Program& program, Field x, Field spare);

  // Differentiates E log p(x), where x holds a mean and zero-mean samples. Writes the gradient in
  // the lanes of x to `out`, and leaves the parameters' for Backpropagate. `mean_weight`, if any,
  // multiplies the mean's |z|² in each step.
  void AppendGradient(Program& program, Field x, const float* mean_weight, Field out);
  void Backpropagate(ResidentParameters& parameters);

 private:
  // The inputs of each layer, by stack.
  struct Tape {
    std::vector<Field> initial;
    std::vector<Field> spatial;
    std::vector<std::vector<Field>> lags;
  };

  template <class Visit>
  void ForEachLayer(const Visit& visit);
  TrendFeatures Features() const;
  // Both lags as one kernel, where they allow it. It lacks its fields.
  std::optional<TwoLagProduct> BothLags(bool transposed) const;
  // Adds to `pass` the stages for F x, and returns that. Fills in the tape's lags, if it is given.
  Field AppendTemporal(Pass& pass, Field x, bool with_bias, Tape* tape);
  // Starts a pass that leaves z(x) in `z`, a scratch field. May overwrite `spare`.
  Tape AppendWhitening(Program& program, Field x, Field spare, Field& z, bool for_gradient);
  // Adds to `pass` weighted_ = Sᵀ z.
  void AppendSpatialTranspose(Pass& pass, Field z);
  // Starts a pass with out = Fᵀ weighted_.
  void AppendTemporalTranspose(Program& program, Field out);

  Workspace& workspace_;
  const Architecture& architecture_;
  LayerStack initial_;
  LayerStack spatial_;
  std::vector<LayerStack> lags_;
  FieldBuffer weighted_;
  Buffer<float> trend_;
  std::optional<SummedTable> trend_gradient_;
  const Conditions* conditions_ = nullptr;
};

}  // namespace stdgmrf
