// The exact posterior of a run of steps, with the corrections that apply to it.

#pragma once

#include <vector>

#include "core/data/moments.h"
#include "core/data/suspects.h"
#include "core/model/encoding.h"

namespace stdgmrf {

// Steps count from the first of the readings.
struct Estimates {
  int nodes = 0;
  Moments moments;
  ValueTransform transform;
  Inputs inputs;                               // Without the faulty readings.
  std::vector<Fault> faults;                   // [step][sensor]
  std::vector<double> noise_sd;                // Of each sensor, standardised.
  std::vector<float> volatility;               // [step][node]
  std::vector<double> level_variance;          // Of each node; zero unless it has never been read.
  std::vector<std::vector<Gaussian>> blended;  // [node][step], or empty; see kriging_blend.h.

  size_t Cell(int step, int node) const { return static_cast<size_t>(step) * nodes + node; }
  double Mean(int step, int node) const;
  // What multiplies the solver's sd or draw, and the sd of the unknown level that is then added.
  struct Widening {
    double scale;
    double level_sd;
  };
  Widening WideningAt(int step, int node) const;

  // The true value or, `with_noise`, what the node's sensor would read.
  Gaussian Standardised(int step, int node, bool with_noise) const;
  // The same in the readings' unit, with bounds `z` standard deviations out.
  Marginal At(int step, int node, bool with_noise, double z) const;
};

}  // namespace stdgmrf
