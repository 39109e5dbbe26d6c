// Finds the factor on an sd that makes 90% intervals hold 90% of some readings:
//
//   factor = the 90th percentile of |y - mean| / sd, divided by 1.645
//
// A quantile is used, and no mean square, because real errors have long tails. A few of them would
// otherwise widen every band.

#pragma once

#include <vector>

namespace stdgmrf {

class Calibrator {
 public:
  // `miss` is (y - mean) / sd, of either sign. A miss that shares its luck with others weighs less.
  void Add(double miss, double weight = 1);

  // It needs a miss.
  double Factor() const;
  // The weighted mean size of the misses. It is steadier than the factor, and so better for a
  // ratio.
  double MeanSize() const;

 private:
  struct Miss {
    double size;
    double weight;
  };

  std::vector<Miss> misses_;
  double total_weight_ = 0;
};

}  // namespace stdgmrf
