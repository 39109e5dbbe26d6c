// Weighs the model's estimate of a cell against those of the plain experts.
//
// Each gives a mean μ and an sd σ in the readings' unit. The estimate is Σ_k w_k μ_k, with
//
//   w_k ∝ exp(a_k + b_k log d + c_k h) · σ_k^-p · (1 + |μ_k - μ_line| / σ_line)^-q
//
// d is the distance to the sensor's readings, in steps. So an expert counts for more where it is
// surer, and for less when it strays further from those readings than they have lately moved. h is
// how far they lie into the upper half of the sensor's range, where the way back from a root or a
// logarithm magnifies the model's errors. The weights are positive and add up to one, so the
// estimate never lies outside the opinions. Nor does an opinion count for more than the readings
// support: the sensor's highest, or an expert's mean and one sd.
//
// The coefficients minimise the squared error on hidden readings in their own unit, under a
// Gaussian prior. Each question has a gate of its own. No unit enters the formula, so one gate
// serves all the nodes.
//
// The sd is the model's. It narrows where the experts that count are surer, and widens where they
// disagree. One factor then calibrates it on the same readings.

#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/data/archive.h"
#include "core/data/value_transform.h"

namespace stdgmrf {

// Indices of the opinions.
inline constexpr int kModel = 0;
inline constexpr int kLine = 1;
inline constexpr int kFirstRegression = 2;
inline constexpr int kMostExperts = 5;

struct Opinions {
  std::array<Gaussian, kMostExperts> of = {};  // An expert without one has an sd of zero.
  double distance = 1;                         // d
  ValueRange seen = {0, 0};                    // Of the sensor's readings in training.
};

// One cell that lacks a reading.
struct Case {
  ValueTransform transform;
  Gaussian solved;  // What the model says that the sensor would read, on the standardised scale.
  Opinions opinions;
};

struct HiddenCase : Case {
  int node = 0;
  double reading = 0;  // In its own unit.
};

class Gate {
 public:
  // The bands of gaps and forecasts hold as many readings as the model's own, which are calibrated
  // elsewhere. Those of the live edge are calibrated here.
  enum class Question { kGap, kEdge, kForecast };

  // It leaves the model's estimate alone.
  Gate() = default;
  // The cases are worth `draws` independent ones. The fewer, the more it stays like the `prior`.
  Gate(Question question, std::span<const HiddenCase> cases, double draws,
       const Gate* prior = nullptr);

  bool fitted() const { return !logits_.empty(); }
  // In place of `cell.solved`.
  Gaussian Blend(const Case& cell) const;
  void Transfer(Archive& archive);

 private:
  std::vector<double> logits_;  // As gate_signs.h has them.
  double sd_factor_ = 1;
};

}  // namespace stdgmrf
