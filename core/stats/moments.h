// Means and variances: of one estimate, of a table of cells, of a running sample, and over time.

#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace stdgmrf {

struct Gaussian {
  double mean = 0;
  double sd = 0;
};

// The marginals of the exact posterior, for a run of steps.
struct Moments {
  std::vector<float> mean;      // [step][node]
  std::vector<float> variance;  // [step][node]
  // [step][sensor]. The squared standardised residual at the mean: (y - H x)² / r + z², where r is
  // the noise variance and z the whitened innovation.
  std::vector<float> squared_residuals;
};

// The running means, variances and covariance of pairs of values, by Welford's method.
struct PairedMoments {
  // A pair with a NaN counts for nothing.
  void Add(double x, double y) {
    if (std::isnan(x + y)) return;
    const double x_change = x - x_mean;
    const double y_change = y - y_mean;
    const double share = 1 / ++count;
    x_mean += x_change * share;
    y_mean += y_change * share;
    x_squares += x_change * (x - x_mean);
    y_squares += y_change * (y - y_mean);
    products += x_change * (y - y_mean);
  }
  void Add(double x) { Add(x, x); }

  // By more than rounding.
  bool XVaries() const { return XSd() > 1e-13 * std::abs(x_mean); }
  // These are zero where they are not defined.
  double XSd() const { return count > 0 ? std::sqrt(x_squares / count) : 0; }
  double YSd() const { return count > 0 ? std::sqrt(y_squares / count) : 0; }
  double Correlation() const {
    return x_squares > 0 && y_squares > 0 ? products / std::sqrt(x_squares) / std::sqrt(y_squares)
                                          : 0;
  }

  double count = 0;
  double x_mean = 0;
  double y_mean = 0;
  // About the means.
  double x_squares = 0;
  double y_squares = 0;
  double products = 0;
};

// Replaces a [step][column] table by its sums over nearby steps: out_k = Σ_j memory^|k - j| in_j.
// One pass forward and one back give them exactly, whatever the memory.
template <class T>
void SmoothInTime(const T& memory, size_t columns, std::vector<T>& table) {
  const size_t size = table.size();
  for (size_t i = columns; i < size; ++i) table[i] += memory * table[i - columns];
  // The last step's sums are complete, and each earlier step's follow from the next one's.
  for (size_t i = size; i-- > columns;)
    table[i - columns] = (1 - memory * memory) * table[i - columns] + memory * table[i];
}

}  // namespace stdgmrf
