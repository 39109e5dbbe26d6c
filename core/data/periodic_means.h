// Fits a daily or weekly curve of any shape to each of several series.
//
// The mean at each time of the week is noisy, and the mean over all days is blunt. So the curve is
// a mixture of several means:
//
//   curve(t) = Σ_k w_k mean_k(t),   w ≥ 0
//
// They pool all days, workdays or weekends, similar days, or the same weekday; and one knot, or the
// minutes or hours around it. The weights are those that best predict days that were left out,
// which is called stacking. Each series' weights are shrunk toward the joint ones. A series with no
// rhythm gets weights near zero.

#pragma once

#include <span>
#include <vector>

namespace stdgmrf {

// Where the steps of a table fall in a cycle of one day or of seven.
struct Cycle {
  int knots() const { return days * knots_per_day; }

  int days = 1;
  int knots_per_day = 1;
  std::vector<int> knot;      // The nearest, for each step.
  std::vector<int> day;       // Counted from the first step's.
  std::vector<bool> weekend;  // For each knot of a week.
};

// `values` is [step][series], with means near zero, and NaN for none. Two days are similar if the
// curve `likeness` is; it may be empty. Returns [series][knot].
std::vector<std::vector<double>> PeriodicMeans(const Cycle& cycle, std::span<const double> values,
                                               std::span<const double> likeness);

}  // namespace stdgmrf
