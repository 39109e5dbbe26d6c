// Predicts readings that are hidden from the model, through the same chain that serves answers.
// Calibration, evaluation and the retraining trial all score these predictions.

#pragma once

#include <vector>

#include "core/infer/chain.h"
#include "core/stats/hold_out.h"

namespace stdgmrf {

struct Prediction {
  // Its error in units of its sd, on the standardised scale. For a limit, that of one of the values
  // beyond it, chosen so that the residuals of a sound model are still standard normal.
  double Residual() const;

  Gaussian estimate;  // Of what the sensor would read, standardised.
  ValueTransform transform;
  double value;  // What it did read, in its own unit.
  int64_t step;  // Absolute.
  int sensor;
  Relation relation = Relation::kEqual;
};

// Of those cells of `readings`, from a posterior of the same steps that was solved without them.
std::vector<Prediction> PredictionsOf(const Network& network, const Posterior& posterior,
                                      const Readings& readings, const CellMask& hidden);

// Predicts those cells from the other readings, in order of time. Solves only the steps within the
// fit's reach of them.
absl::StatusOr<std::vector<Prediction>> Predict(Backend& backend, const Network& network,
                                                const ModelOptions& options, const Fit& fit,
                                                const Readings& history, const CellMask& hidden,
                                                const StopRequest& stop);

// With every sd multiplied by `sd_factor`.
Score ScoreOf(const std::vector<Prediction>& predictions, double sd_factor = 1);

}  // namespace stdgmrf
