// How a model did beside two simple rules, on readings that were hidden from all three.

#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace stdgmrf {

struct Comparison {
  // Where a rule is the best that can be done, the model is within this factor of it.
  static constexpr double kTie = 1.02;

  bool loses() const { return model > kTie * std::min(linear, neighbours); }

  int64_t count = 0;
  // The RMSE of each, in the readings' unit.
  double model = 0;
  double linear = 0;
  double neighbours = 0;
  // Those at which a rule does better, worst first.
  std::vector<int> weak_nodes;
};

}  // namespace stdgmrf
