// Fits each node's regression of corrections/live_edge/live_edge.h, for each lead, by ridge
// regression.
//
// A node's peers are the nodes whose changes together best explain its own, wherever they are.
// The ridge is a share of each term's own sum of squares, so no sensor's unit matters. It grows
// with the lead, since long changes overlap and are fewer than they seem.

#pragma once

#include <span>
#include <vector>

#include "core/corrections/live_edge/live_edge.h"
#include "core/stats/hold_out.h"

namespace stdgmrf {

// Learns only from the `usable` cells, which must have readings.
std::vector<LiveFit::Node> FitLiveRegressions(const RawDepartures& departures,
                                              const CellMask& usable, int nodes,
                                              std::span<const LiveFit::Lead> leads);

}  // namespace stdgmrf
