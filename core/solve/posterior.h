// From readings and a fitted model to an estimate for every cell.

#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/model/fit.h"
#include "core/model/suspects.h"
#include "core/solve/smoother.h"

namespace stdgmrf {

// On the standardised scale.
struct Gaussian {
  double mean = 0;
  double sd = 0;
};

// Owns all that it needs, and no back end's memory. Steps count from the first of the readings.
struct Posterior {
  int nodes = 0;
  Moments moments;
  ValueTransform transform;
  std::vector<double> parameters;
  Inputs inputs;                       // Without the faulty readings.
  std::vector<Fault> faults;           // [step][sensor]
  std::vector<double> noise_sd;        // Of each sensor, standardised.
  std::vector<float> volatility;       // [step][node]
  std::vector<double> level_variance;  // Of each node; zero unless it has never been read.
  std::vector<std::vector<Gaussian>> stand_ins;  // [node][step], or empty; see stand_ins.h.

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

// Given an `earlier` posterior of the same fit, solves only the latest steps if that will do.
absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings,
                                         const StopRequest& stop = nullptr,
                                         const Posterior* earlier = nullptr);

}  // namespace stdgmrf
