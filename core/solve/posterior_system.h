// The posterior's normal equations W x = η, with W = GᵀG + HᵀR⁻¹H.
//
// The mean lane solves for the posterior mean. A sample lane solves W u = Gᵀz₁ + HᵀR^(-1/2) z₂ with
// white z, whose covariance is W, so that u is a draw from N(0, W⁻¹).

#pragma once

#include <optional>
#include <span>

#include "core/model/prior.h"
#include "core/solve/device_inputs.h"

namespace stdgmrf {

class PosteriorSystem {
 public:
  PosteriorSystem(Workspace& workspace, const Architecture& architecture);

  // `device_inputs` must last until the next call.
  void Evaluate(std::span<const double> parameters, const DeviceInputs& device_inputs) {
    parameters_.Set(parameters);
    Evaluate(device_inputs);
  }
  // The same, with the parameters as they are on the back end.
  void Evaluate(const DeviceInputs& device_inputs);
  ResidentParameters& parameters() { return parameters_; }
  // Adds ridge * I to W in products, but not in residuals.
  void SetRidge(float ridge) { ridge_.Upload(std::span(&ridge, 1)); }

  // out = W in. Like Prior's, these leave the last pass open.
  void AppendProduct(Program& program, Field in, Field out);
  // out = η - W x
  void AppendResidual(Program& program, Field x, std::optional<NoiseKey> noise, Field out);

  // Before a gradient, and again once the parameters have moved far. It waits for them.
  void MeasureDeterminants() { prior_.MeasureDeterminants(parameters_); }

  // Sets the parameters' gradient to that of E log p(x, y), where x holds a mean and zero-mean
  // samples. If `of_x`, leaves in `out` the gradient in x's lanes; otherwise uses it as scratch.
  // `mean_weight`, if any, multiplies the mean's squared errors in each step, in the parameters'
  // gradient.
  void Differentiate(Field x, Field out, bool of_x, const float* mean_weight = nullptr);

  // The terms of -2 log p(x, y) that depend on x's mean lane, [step][sensor]. At the posterior
  // mean, the model expects them to add up to the number of readings. Overwrites `spare`.
  std::vector<float> SquaredResiduals(Field x, Field spare);

  const Prior& prior() const { return prior_; }
  // R⁻¹, [step][sensor], and zero where nothing was read.
  std::vector<float> ReadingPrecisions() const { return precision_.Download(); }
  Slices<float> reading_precisions() const { return precision_.view(); }
  // The observation term and the ridge, as FactorTimeLines takes them.
  void DescribeDiagonal(FactorTimeLines& kernel) const;

 private:
  // Returns H x for the composite sensors, in scratch.
  Field AppendComposites(Pass& pass, Field x);
  // out += Hᵀ composites
  void AppendCompositesTranspose(Pass& pass, Field composites, Field out);
  // out = addend + Hᵀ(R⁻¹(y - H x) + R^(-1/2) noise)
  void AppendMisfit(Pass& pass, Field x, std::optional<NoiseKey> noise, Field addend, Field out);

  Workspace& workspace_;
  const Architecture& architecture_;
  const Network& network_;
  ResidentParameters parameters_;
  Prior prior_;
  Buffer<float> composite_rows_;
  Buffer<float> composite_columns_;
  Buffer<float> sensor_precision_;
  Table<float> precision_;
  Buffer<float> ridge_;
  std::optional<SummedTable> noise_gradient_;
  const DeviceInputs* device_inputs_ = nullptr;
};

}  // namespace stdgmrf
