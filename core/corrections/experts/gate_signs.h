// A case as the numbers on which a gate's weights depend. gate.h has the formula.

#pragma once

#include <Eigen/Core>
#include <optional>

#include "core/corrections/experts/gate.h"

namespace stdgmrf {

// Where the coefficients lie in Logits. The model's own a and b are zero, as is c beyond the line.
inline constexpr int kOthers = kMostExperts - 1;
inline constexpr int kLevelLogits = 0;                // a
inline constexpr int kDistanceLogits = kOthers;       // b
inline constexpr int kDoubtLogit = 2 * kOthers;       // p
inline constexpr int kMoveLogit = kDoubtLogit + 1;    // q
inline constexpr int kHeightLogits = kMoveLogit + 1;  // The model's -c, and the line's c.
inline constexpr int kLogits = kHeightLogits + 2;

using Logits = Eigen::Matrix<double, kLogits, 1>;
using PerExpert = Eigen::Array<double, kMostExperts, 1>;

struct Signs {
  // Nothing if the model has no doubt, as at a floor.
  static std::optional<Signs> Of(const Case& cell);

  PerExpert Weights(const Logits& logits) const;
  // Of the blend from the model's mean, in its sd.
  double Shift(const PerExpert& weights) const { return (weights * shifts).sum(); }
  // Of the shift, with respect to the logits.
  Logits Gradient(const PerExpert& weights) const;
  // On the model's sd, before it is calibrated.
  double SdFactor(const PerExpert& weights) const;

  Gaussian model;       // In the readings' unit.
  double distance = 0;  // log d, less a usual value.
  double height = 0;    // h
  PerExpert present = PerExpert::Zero();
  PerExpert shifts = PerExpert::Zero();
  PerExpert doubts = PerExpert::Zero();  // log σ, less the model's.
  PerExpert moves = PerExpert::Zero();
};

}  // namespace stdgmrf
