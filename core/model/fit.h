#pragma once

#include <optional>

#include "core/model/encoding.h"
#include "core/model/parameters.h"
#include "core/model/score.h"

namespace stdgmrf {

// All that training learns, and all that a server has to store of it.
struct Fit {
  Encoding encoding;
  NamedParameters parameters;
  // What held-out readings chose, and a later training may reuse.
  Freedom freedom = kUnitFreedom;
  double sd_factor = 1;        // Already in the parameters.
  std::optional<Score> score;  // On those readings.
};

}  // namespace stdgmrf
