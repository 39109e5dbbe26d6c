// What a quantity usually is, so that a map can keep one colour scale through time.

#pragma once

#include <string>

#include "server/serving/registry.h"

namespace stdgmrf {

// Over the window. One estimate in fifty passes each low or high.
struct UsualRange {
  double low = 0;
  double high = 0;
  // These are between the sensors or, if they have no positions, at them.
  double median_sd = 0;
  double high_sd = 0;
};

// `model` is "models/{id}". It may answer from a window that lacks the latest writes.
absl::StatusOr<UsualRange> QueryUsualRange(Registry& registry, const std::string& model,
                                           const std::string& quantity, Call& call);

}  // namespace stdgmrf
