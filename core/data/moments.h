// Means and variances on the standardised scale, as plain arrays.

#pragma once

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

}  // namespace stdgmrf
