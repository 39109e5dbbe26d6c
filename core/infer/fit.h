// All that training learns, and so all that a server has to store of it.
//
// An answer is a function of a fit and the readings alone. Whatever a correction would have to
// estimate from many steps is therefore here, and does not change until the next training.

#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "core/adjust/forecast.h"
#include "core/adjust/kriging_blend.h"
#include "core/adjust/live_edge.h"
#include "core/adjust/volatility.h"
#include "core/data/comparison.h"
#include "core/data/score.h"
#include "core/data/suspects.h"
#include "core/model/encoding.h"
#include "core/model/parameters.h"

namespace stdgmrf {

// What the corrections to the exact posterior need. The initial values correct nothing.
struct Corrections {
  bool fitted() const { return reach > 0; }

  // For nodes that were added since training, and so have no readings in it.
  void AddNodes(int count) {
    if (!volatility.empty()) volatility.resize(volatility.size() + count);
    if (!blend.sites.empty()) blend.sites.resize(blend.sites.size() + count);
    if (!gains.empty()) gains.resize(gains.size() + count);
    forecast.AddNodes(count);
  }

  SuspectRules suspects;
  double spike_residual = HUGE_VAL;
  std::vector<VolatilityBaseline> volatility;
  BlendFit blend;
  // Readings more steps away than this do not move an estimate, even if nothing is read between.
  int reach = 0;
  std::vector<double> gains;  // For each node, as in context.h.
  int samples = 0;            // Behind each variance, where the training's gaps needed any.
  LiveFit live;
  ForecastFit forecast;
};

struct Fit {
  Encoding encoding;
  NamedParameters parameters;
  Corrections corrections;
  // What held-out readings chose, and a later training may reuse.
  PriorScales prior_scales = kUnitPriorScales;
  double sd_factor = 1;        // Already in the parameters.
  std::optional<Score> score;  // On those readings.
  std::optional<Comparison> comparison;
};

}  // namespace stdgmrf
