// Scales each cell's sd by how rough things are around it.
//
// Networks have calm spells and rough ones, often in one corner, and the sensors that still report
// show which it is. There are three signs s: the standardised residual, the distance of a reading
// from the network's mean, and the speed of the estimate. With b the node's baseline for a sign,
//
//   volatility = Π_signs ((Σ w s / b + u) / (Σ w + u))^p
//
// The weights w cover the node, its strongest edges and the network, and fall by at least 40% with
// each step away. u is the weight of the belief that all is as usual.
//
// Scaling the innovations and the noise by a factor that changes slowly leaves the posterior mean
// nearly alone. So the factor is applied to the solved sd, and costs no iteration.

#pragma once

#include <span>
#include <vector>

#include "core/corrections/correction.h"

namespace stdgmrf {

// A node's mean of each sign in training. A sign with a baseline of zero is not used.
struct VolatilityBaseline {
  float residual = 0;
  float spread = 0;
  float movement = 0;
  float offset = 0;  // Its usual distance from the network's mean, which is no sign of roughness.
};

// It uses only the inputs and the moments of the estimates, so the review can apply it between
// solves.
class Volatility final : public Correction {
 public:
  static constexpr std::string_view kName = "volatility";

  absl::Status Fit(const TrainingRecord& record) override;
  void Apply(const SolvedModel& model, Estimates& estimates) const override {
    estimates.volatility = Factors(model.architecture, estimates);
  }
  void Transfer(Archive& archive) override;
  void AddNodes(int count) override {
    if (!baselines_.empty()) baselines_.resize(baselines_.size() + count);
  }

  // [step][node]. They tend to 1 where there are few readings.
  std::vector<float> Factors(const Architecture& architecture, const Estimates& estimates) const;

 private:
  std::vector<VolatilityBaseline> baselines_;  // For each node, or none.
};

}  // namespace stdgmrf
