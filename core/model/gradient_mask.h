// Marks the steps from which a sensor's own parameters may learn.
//
// Far from its readings, nothing checks a node's value. The likelihood then gains by turning the
// node into a hidden state that explains the other sensors, and its own estimate can run to many
// times the largest reading. So the gradient of a sensor's terms, and of its edges' terms, leaves
// out its long gaps. Each step's gradient is zero on average under the true model, so leaving some
// out adds no bias.

#pragma once

#include <vector>

#include "core/backend/program.h"
#include "core/graph/network.h"
#include "core/model/encoding.h"

namespace stdgmrf {

struct GradientMask {
  StepRange steps;            // Starts on a tile.
  std::vector<bool> present;  // For each node.
};

// A few runs that cover all the steps, in order.
std::vector<GradientMask> MakeGradientMasks(const Network& network, const Inputs& inputs);

}  // namespace stdgmrf
