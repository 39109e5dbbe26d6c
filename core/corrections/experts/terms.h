// The terms of the regressions in panel.h. Fitting and answering both take them from here.

#pragma once

#include <span>

#include "core/corrections/experts/series.h"

namespace stdgmrf {

inline constexpr int kExpertPeers = 12;

// A row for each step, and these columns: a constant; the node's usual value; its covariates; each
// peer's departure from its own usual value; and the changes of the first few peers' departures to
// the steps before and after. Each expert takes some of the first columns.
Eigen::MatrixXf Terms(const PlainSeries& series, int node, std::span<const int> peers);

}  // namespace stdgmrf
