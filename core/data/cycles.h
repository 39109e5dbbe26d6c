// Finds cycles of any period in a network's readings, such as a tide's or a pump's.
//
//   value(t, node) = Σ_k a_k(node) cos(2π f_k t) + b_k(node) sin(2π f_k t) + rest
//
// A cycle shows as a line in a sensor's periodogram, far above the frequencies on both sides.
// Weather makes broad humps, which do not pass. The strongest lines are fitted by least squares and
// taken out, which uncovers weaker ones, until none is left. All sensors share the frequencies, and
// that makes them precise enough to hold their phase for months.

#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace stdgmrf {

struct Cycles {
  // The cosine and the sine of each cycle, at an absolute step.
  std::vector<float> Waves(int64_t step) const;
  // What they add at a node.
  double At(std::span<const float> waves, int node) const;

  std::vector<double> frequencies;  // In turns a step.
  std::vector<float> amplitudes;    // [node][cycle][a, b]
};

inline constexpr int kMostCycles = 64;

// `values` is [step][node], with means near zero, and NaN for none. Most networks have no cycle.
Cycles FindCycles(std::span<const double> values, int nodes, int64_t first_step);

}  // namespace stdgmrf
