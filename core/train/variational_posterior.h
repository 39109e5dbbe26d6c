// The paper's variational distribution: x = ν + diag(ρ) S̃ diag(ψ) F̃ z, with white z.
//
// S̃ is one spatial layer, and F̃ adds one diffusion layer of the step before, or is the identity.
// F̃ is unit triangular, so the entropy is Σ log ρ + Σ log ψ + steps * log|det S̃|.

#pragma once

#include <optional>
#include <span>

#include "core/model/layer_stack.h"
#include "core/train/adam.h"

namespace stdgmrf {

// A diagonal layer with a scale and a bias for every cell, which live on the back end.
class CellLayer final : public BoundLayer {
 public:
  // Both are [step][node].
  CellLayer(Workspace& workspace, std::span<const float> scale, std::span<const float> bias);

  void Evaluate(ResidentParameters& parameters, const Conditions& conditions) override;
  // By the gradient that its last ValueGradient left.
  void Ascend(double scale_rate, double bias_rate);

 private:
  Table<AdamMoments> moments_;
};

class VariationalPosterior {
 public:
  // Starts as independent cells with these means and sd, both [step][node].
  VariationalPosterior(Workspace& workspace, bool temporal_layer, std::span<const float> mean,
                       std::span<const float> sd);

  // Of the parameters that all cells share.
  const ParameterLayout& layout() const { return layout_; }
  ResidentParameters& parameters() { return *parameters_; }

  // Puts ν in x's mean lane, and zero-mean samples in the others.
  void Sample(NoiseKey key, Field x);

  // From the expected log joint's gradient in the last sample, sets the ELBO's in the shared
  // parameters, and keeps that in ν, ρ and ψ.
  void Backpropagate(Field x_gradient);

  // Takes one Adam step in ν, ρ and ψ. `unit` is the scale on which the state changes.
  void AscendCells(double rate, double unit);

 private:
  // Starts a pass that turns the noise into `out`.
  std::vector<Field> AppendSample(Program& program, Field out, bool for_gradient);

  Workspace& workspace_;
  ParameterLayout layout_;
  std::optional<ResidentParameters> parameters_;
  Layers spatial_layer_;
  Layers temporal_layer_;
  CellLayer* inner_ = nullptr;  // ψ; owned by stack_.
  CellLayer* outer_ = nullptr;  // ρ and ν; owned by stack_.
  std::optional<LayerStack> stack_;
  std::optional<LayerStack> temporal_;
  FieldBuffer noise_;
  Conditions conditions_;
};

}  // namespace stdgmrf
