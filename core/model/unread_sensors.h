// Parameters for the sensors that had no reading in training.
//
// Left free, their terms would turn them into hidden states that explain their neighbours. So those
// terms stay at the shared values, and each coefficient of the trend is borrowed:
//
//   own_i = Σ_j w_ij² own_j / (1 + Σ_j w_ij²),   over the neighbours j that were read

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

// Gives each unread node the mean trend of its read neighbours. Returns the variance of each
// node's level: zero if it was read, and otherwise that with which this recipe misses known levels.
std::vector<double> BorrowTrends(const Architecture& architecture, const std::vector<int>& unread,
                                 std::span<double> parameters);

}  // namespace stdgmrf
