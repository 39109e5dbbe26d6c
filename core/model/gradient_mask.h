// Marks the steps from which a sensor's own parameters may learn.
//
// Far from its readings, nothing checks a node's value. The likelihood then gains by turning the
// node into a hidden state that explains the other sensors, and its own estimate can run to many
// times the largest reading. So for a sensor that is seldom read, the gradient of its terms and of
// its edges' terms leaves out its long gaps. Each step's gradient is zero on average under the true
// model, so leaving some out adds no bias.

#pragma once

#include <span>
#include <vector>

#include "core/backend/backend.h"
#include "core/graph/network.h"
#include "core/model/encoding.h"

namespace stdgmrf {

// For each node: whether it was read in enough of a history to keep its terms honest in its gaps.
std::vector<bool> MostlyReadNodes(const Network& network, const Inputs& history);

// Both are empty if all the nodes are always present.
struct Presence {
  Presence() = default;
  // `flags` is laid out as `by_tile`.
  Presence(Backend& backend, int nodes, int strands, const std::vector<float>& flags);

  // [tile][node][strand]: one where the node is present in all the tile's steps, and otherwise
  // zero.
  Table<float> by_tile;
  Buffer<float> by_node;  // The sums of those.
};

// The `mostly_read` are always present.
Presence FindPresence(Backend& backend, const Network& network, std::span<const Inputs> strands,
                      const std::vector<bool>& mostly_read);

}  // namespace stdgmrf
