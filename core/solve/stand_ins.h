// Estimates for sensors that have never been read.
//
// Training sees only the other sensors, so it is free to use such a node as a hidden state that
// suits them, and nothing checks the node's own value. Kriging is checked, by leaving out one
// sensor at a time, so it stands in.

#pragma once

#include <vector>

#include "core/model/architecture.h"
#include "core/solve/posterior.h"

namespace stdgmrf {

// Sets posterior.stand_ins for the `unread` nodes. Does nothing for the paper's model, or where the
// user gave the edges, which may mean more than distance does.
void StandInFor(const std::vector<int>& unread, const Architecture& architecture,
                Posterior& posterior);

}  // namespace stdgmrf
