// Blends a forecast with those of a few plain experts: the last value, and two seasonal
// autoregressions of each sensor's own long past. One is of the readings themselves. The other is
// of what is left by a regression on the usual value and the covariates, which are known ahead.
// corrections/experts has the experts and the gate that weighs them.

#pragma once

#include <span>

#include "core/corrections/experts/panel.h"

namespace stdgmrf {

// What the model would have said, on the standardised scale, of a step in the training's record.
struct PastForecast {
  int node = 0;
  int origin = 0;
  int horizon = 0;
  Gaussian estimate;
};

class ForecastExperts {
 public:
  // In steps.
  struct Reach {
    int lookback = 0;
    int cycle = 0;
    int horizon = 0;  // Beyond it the experts fade, and at twice as far they are gone.
  };

  void Fit(const SolvedModel& model, const Estimates& estimates, Reach reach,
           std::vector<PastForecast> past);
  // To the steps after `origin`, which have the model's forecast.
  void Apply(const SolvedModel& model, Reach reach, int origin, Estimates& estimates) const;
  void Transfer(Archive& archive);

 private:
  Panel panel_;
  Gate gate_;
};

}  // namespace stdgmrf
