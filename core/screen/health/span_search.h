// Finds the stretches in which a sensor's residuals against its peers stay on one side.
//
// With z the residual in sd, Page's cumulative sum gathers the evidence:
//
//   S ← max(0, S + min(z, c) - k)
//
// A stretch starts where S leaves zero, counts once S passes h, and ends at the peak from which S
// has fallen by h / 2. The cap c keeps a spike from counting. Real residuals last for days, so k is
// not small, and grows with how far this sensor's usually stay on one side. Four sums run side by
// side, for readings that are too high, too low, that swing too far and not far enough. A dead
// sensor is one that repeats a value through many steps in which its peers say otherwise.

#pragma once

#include <span>
#include <vector>

#include "core/screen/health/peer_model.h"

namespace stdgmrf {

// Steps count from the first of the series.
struct Stretch {
  int first = 0;
  int last = 0;
  bool ongoing = false;
  bool open = false;  // Whether not even the latest readings hint at its end.
  bool dead = false;
  int readings = 0;
  double typical = 0;   // The median of |z|.
  double evidence = 0;  // The sum of z².
};

// One sensor over some steps. All are NaN where there is no value.
struct Disagreement {
  double Residual(int step) const {
    return (value[step] - predicted[step].mean) / predicted[step].sd;
  }

  std::span<const double> reading;  // In its unit.
  std::span<const float> value;     // Standardised.
  std::span<const Gaussian> predicted;
  const PeerModel& model;
};

// In order of time, and without overlap.
std::vector<Stretch> FindStretches(const Disagreement& sensor);

}  // namespace stdgmrf
