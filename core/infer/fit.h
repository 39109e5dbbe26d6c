#pragma once

#include <optional>

#include "core/data/score.h"
#include "core/model/encoding.h"
#include "core/model/parameters.h"

namespace stdgmrf {

// All that training learns, and all that a server has to store of it.
struct Fit {
  Encoding encoding;
  NamedParameters parameters;
  // What held-out readings chose, and a later training may reuse.
  PriorScales prior_scales = kUnitPriorScales;
  double sd_factor = 1;        // Already in the parameters.
  std::optional<Score> score;  // On those readings.
};

}  // namespace stdgmrf
