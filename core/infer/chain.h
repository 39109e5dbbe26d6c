// The chain from one quantity's readings to its estimates:
//
//   screen    decide which readings count                  screen/screen.h
//   encode    put them on the standardised scale           model/encoding.h
//   solve     find the exact posterior, review the         solve/smoother.h, reviewed_solve.h
//             suspects, and solve again if any changed
//   correct   adjust it where real networks differ         corrections/correction.h
//   decode    map a cell back to the readings' unit        Posterior::At
//
// SolvePosterior runs the first four. Every answer comes from it, and so do calibration and the
// trials of a model. With several quantities, joint_posterior.h calls it for each, and then lets
// them inform each other. Places and averages are questions put to its result.
//
// No stage estimates anything from the span as a whole. So a cell gets the same answer in any span
// that gives it enough context; see context.h.

#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/infer/fit.h"
#include "core/infer/undecided.h"
#include "core/model/estimates.h"
#include "core/solve/smoother.h"

namespace stdgmrf {

// Owns all that it needs, and no back end's memory.
struct Posterior : Estimates {
  // In the readings' unit, with bounds `z` standard deviations out.
  Marginal At(int step, int node, bool with_noise, double z) const;
  Rival RivalAt(int step, int node) const;
  // Some steps of the inputs as the solver had them, with pseudo-readings in place of limits.
  Inputs SolvedInputs(int begin, int count) const;

  std::vector<double> parameters;
  std::vector<CellReading> pseudo_readings;  // Those of all steps; or empty, without limits.
  std::vector<Fault> suspects;               // [step][sensor], before the review.
  std::vector<Fault> faults;                 // After it.
  std::vector<ReadingStatus> status;   // Those faults, with what the rest of the screen found.
  std::map<size_t, Rival> rivals;      // By cell.
  std::vector<double> level_variance;  // As in SolvedModel.
  int backcast_steps = 0;              // Before the record starts.
  // Whether its last steps come from a second solve, with the encoding's `forecast_damping`.
  bool damped = false;
  double tail_reach = 0;  // In steps, if only its latest were solved; see tail_update.h.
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

// For a score, which averages over many cells, so that no single sd need be precise.
absl::StatusOr<Posterior> SolveRoughly(Backend& backend, const Network& network,
                                       ModelOptions options, const Fit& fit,
                                       const Readings& readings, const StopRequest& stop = nullptr);

// Fails if the options switch off something that has no such name.
absl::Status ValidateAblation(const ModelOptions& options);

}  // namespace stdgmrf
