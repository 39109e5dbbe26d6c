// Fits the correction of adjust/forecast.h, by forecasting from many origins in the record.
//
// A solve for each origin would cost far too much. So the state there comes from a filter that
// moves each node toward its value by the node's usual gain, and the dynamics run it forward. One
// real solve gives the exact sd, which depends only on which sensors were read.

#pragma once

#include <span>

#include "core/infer/dynamics.h"
#include "core/learn/replay.h"

namespace stdgmrf {

// Only lets far forecasts settle, and regresses nothing. `trend` is that of the estimates.
ForecastFit FitSettling(const Estimates& estimates, std::span<const float> trend);

// `estimates` are of all the replayer's readings, and `trend` is theirs. The fit has its
// gains, and `dynamics` are its own.
absl::StatusOr<ForecastFit> FitForecast(const Replayer& replayer, const Fit& fit,
                                        const LearnedDynamics& dynamics, const Estimates& estimates,
                                        std::span<const float> trend);

}  // namespace stdgmrf
