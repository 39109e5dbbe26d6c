// One quantity's answers from a joint posterior, in its own unit, whatever its kind.

#pragma once

#include <array>
#include <optional>
#include <span>

#include "core/corrections/places/kriging.h"
#include "core/infer/samples.h"

namespace stdgmrf {

// What is known of one value.
struct Belief {
  // With bounds `z` standard deviations out.
  Marginal Describe(double z) const;
  // The probability of lying above `limit`. A direction has none.
  std::optional<double> Exceedance(double limit) const;

  Gaussian estimate;  // On the scale of `transform` or, for a direction, in its unit.
  ValueTransform transform;
  std::optional<Circle> circle;
  Rival rival;
};

// The joint posterior must outlive it, and have this quantity. Steps count as in its components.
class QuantityPosterior {
 public:
  QuantityPosterior(const Quantities& quantities, const JointPosterior& joint, int quantity);

  int first_component() const { return first_component_; }
  // Its only component, or its cosine.
  const Posterior& first() const { return *first_; }
  const std::optional<Circle>& circle() const { return circle_; }

  Belief At(int step, int node, bool with_noise) const;
  // `place` has the weights of each component of the model.
  Belief AtPlace(int step, std::span<const KrigingWeights> place, bool with_noise) const;

  // One of the draws in `batches`, which has a batch for each component of the model.
  double Sample(std::span<const SampleBatch> batches, int step, int node, int sample) const;
  // For a direction, how far each draw of a cell turns from the cell's estimate.
  std::array<double, kSampleLanes> Turns(std::span<const SampleBatch> batches, int step,
                                         int node) const;

 private:
  int first_component_;
  std::optional<Circle> circle_;
  const Posterior* first_;
  const Posterior* sine_;  // Null unless it is a direction.
};

}  // namespace stdgmrf
