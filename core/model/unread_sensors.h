// Sensors that training never heard from.
//
// Left free, their terms would turn them into hidden states that explain their neighbours, and
// their own estimates into nonsense. So those terms are frozen, and their level is borrowed.

#pragma once

#include <span>
#include <vector>

#include "core/model/architecture.h"

namespace stdgmrf {

// Ascending. A node counts as read if a sum that it is part of was.
std::vector<int> UnreadSensors(const Network& network, const Readings& readings);

// For each parameter: whether it belongs to an unread sensor, or couples nodes in a network where
// no two neighbours were both read.
std::vector<bool> FrozenParameters(const Architecture& architecture,
                                   const std::vector<int>& unread);

// Gives each unread node the mean trend of its read neighbours. Returns the variance with which
// that recipe misses the levels that are known.
double BorrowTrends(const Architecture& architecture, const std::vector<int>& unread,
                    std::span<double> parameters);

}  // namespace stdgmrf
