// Fits the weights of one horizon's forecast to examples from the record.
//
// A regression predicts the transform of the mean reading. Its loss is the squared error in the
// readings' unit, which is what users judge by, so it is minimised by Gauss-Newton steps. Each node
// counts alike, whatever its unit, and later steps count more. A ridge pulls the weights to zero.
// Its strength is chosen by leaving out a fifth of the record at a time, in one piece, since
// neighbouring examples share their weather.
//
// The logarithm of the sd is linear in the roughness. It is fitted to the errors of the left-out
// pieces by a Gamma regression, and then shifted so that 90% intervals hold 90% of those errors.

#pragma once

#include <array>
#include <span>

#include "core/corrections/forecast/forecast_features.h"

namespace stdgmrf {

struct ForecastExample {
  int node = 0;
  int origin = 0;
  double time = 0;  // Of its origin, from 0 to 1 over the record.
  ForecastTerms terms;
  std::array<float, kSpreadTerms> roughness = {};
  ValueTransform transform;  // Of the departure from the trend.
  double exact_sd = 0;
  // In the readings' unit.
  double reading = 0;
  double last_reading = 0;
  double usual_value = 0;
  double trend = 0;  // Standardised.
};

// Sets the weights and the skill, from examples in order of time. `draws` is how often the horizon
// fits into the record, which is about how many of the examples are independent. Returns what it
// would have said of some of them, from the other pieces of the record.
std::vector<PastForecast> FitHorizon(std::span<const ForecastExample> examples, double draws,
                                     ForecastFit::Horizon& horizon);

}  // namespace stdgmrf
