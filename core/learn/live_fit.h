// Fits the correction of adjust/live_edge.h, by replaying the record with some sensors silenced.
//
// Each replay goes through the chain that serves answers, and the regressions are fitted without
// the silenced readings. For each lead, the sd's factor makes 90% intervals hold 90% of the
// readings at that lead and near it. Few silences say little, so they leave the factor nearer to 1.

#pragma once

#include <span>

#include "core/learn/replay.h"

namespace stdgmrf {

// `estimates` are of all the replayer's readings, and `trend` is theirs. The fit has the
// corrections that come before this one in the chain, and no later ones.
absl::StatusOr<LiveFit> FitLiveEdge(const Replayer& replayer, const Fit& fit,
                                    const Estimates& estimates, std::span<const float> trend);

}  // namespace stdgmrf
