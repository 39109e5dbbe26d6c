// Estimates every cell of a run of steps, from readings and a fit.
//
// This is the one chain behind every answer, and behind calibration and the trials of a model:
//
//  1. set aside the suspect readings           data/suspects.h
//  2. solve the exact posterior                solve/smoother.h, infer/censoring.h
//  3. scale its sd by the volatility           adjust/volatility.h
//  4. review the faults, and go back to 2      adjust/fault_review.h
//  5. correct the sensors that fell silent     adjust/live_edge.h
//  6. correct the steps after the readings     adjust/forecast.h
//  7. blend short records with kriging         adjust/kriging_blend.h, adjust/site_drift.h
//  8. map back to the readings' unit           data/value_transform.h
//
// No stage estimates anything from the span as a whole. So a cell gets the same answer in any span
// that gives it enough context; see context.h.

#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/adjust/estimates.h"
#include "core/infer/fit.h"
#include "core/solve/smoother.h"

namespace stdgmrf {

// Owns all that it needs, and no back end's memory.
struct Posterior : Estimates {
  // In the readings' unit, with bounds `z` standard deviations out.
  Marginal At(int step, int node, bool with_noise, double z) const;
  // Some steps of the inputs as the solver had them, with pseudo-readings in place of limits.
  Inputs SolvedInputs(int begin, int count) const;

  std::vector<double> parameters;
  std::vector<CellReading> pseudo_readings;  // Those of all steps; or empty, without limits.
  std::vector<Fault> suspects;               // [step][sensor], before the review.
  std::vector<Fault> faults;                 // After it.
  int backcast_steps = 0;                    // Before the record starts.
  // Whether its last steps come from a second solve, with the encoding's `forecast_damping`.
  bool damped = false;
  CgReport report;
  int samples = 0;         // Behind each variance; zero if they are exact.
  int samples_needed = 0;  // As SolvedMoments has it.
};

// Given an `earlier` posterior of the same fit, solves only the latest steps if that will do.
absl::StatusOr<Posterior> SolvePosterior(Backend& backend, const Network& network,
                                         const ModelOptions& options, const Fit& fit,
                                         const Readings& readings,
                                         const StopRequest& stop = nullptr,
                                         const Posterior* earlier = nullptr);

}  // namespace stdgmrf
