// Interpolates what was fitted at a few numbers of steps, such as 1, 2, 4 and 8.

#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace stdgmrf {

// A position between two knots. Beyond the last knot, both are that one.
struct KnotPair {
  // There must be a knot, and their `steps` must ascend.
  template <class Knot>
  KnotPair(const std::vector<Knot>& knots, int steps) {
    const auto next = std::ranges::lower_bound(knots, steps, {}, &Knot::steps);
    above = std::min<size_t>(next - knots.begin(), knots.size() - 1);
    if (above == 0 || next == knots.end()) {
      below = above;
      return;
    }
    below = above - 1;
    share =
        static_cast<double>(steps - knots[below].steps) / (knots[above].steps - knots[below].steps);
  }

  // `at` gives a number for the index of a knot.
  template <class At>
  double Between(const At& at) const {
    return std::lerp(double{at(below)}, double{at(above)}, share);
  }

  size_t below = 0;
  size_t above = 0;
  double share = 0;  // Of the one above.
};

}  // namespace stdgmrf
