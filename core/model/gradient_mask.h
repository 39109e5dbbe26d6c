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

#include "core/backend/program.h"
#include "core/graph/network.h"
#include "core/model/encoding.h"

namespace stdgmrf {

struct GradientMask {
  StepRange steps;  // Starts on a tile.
  // [strand][node]. Where the strands agree in all the runs, one stands for them all.
  std::vector<std::vector<bool>> present;
};

// For each node: whether it was read in enough of a history to keep its terms honest in its gaps.
std::vector<bool> MostlyReadNodes(const Network& network, const Inputs& history);

// A few runs that cover all the steps of a stretch, in order. The `mostly_read` are always present.
std::vector<GradientMask> MakeGradientMasks(const Network& network, std::span<const Inputs> strands,
                                            const std::vector<bool>& mostly_read);

}  // namespace stdgmrf
