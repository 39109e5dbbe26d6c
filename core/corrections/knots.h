// Interpolates what was fitted at a few numbers of steps, such as 1, 2, 4 and 8.

#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/data/archive.h"

namespace stdgmrf {

inline constexpr int kMostKnotSteps = 10'000;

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

// Lists each knot's `steps`, which must ascend, and then what `transfer` does.
template <class Knot, class Transfer>
void TransferKnots(Archive& archive, std::string_view name, std::vector<Knot>& knots,
                   const Transfer& transfer) {
  constexpr size_t kMostKnots = 32;
  int before = 0;
  archive.Rows(name, knots, [&](Knot& knot) {
    archive.Number("steps", knot.steps, {before + 1.0, kMostKnotSteps});
    before = knot.steps;
    transfer(knot);
  });
  archive.Require(knots.size() <= kMostKnots);
}

}  // namespace stdgmrf
