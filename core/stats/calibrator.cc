#include "core/stats/calibrator.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/stats/quantiles.h"

namespace stdgmrf {

void Calibrator::Add(double miss, double weight) {
  misses_.push_back({std::abs(miss), weight});
  total_weight_ += weight;
}

// Halves the range that holds the quantile, which takes linear time.
double Calibrator::Factor() const {
  constexpr double kLevel = 0.9;
  STDGMRF_CHECK(!misses_.empty());
  std::vector<Miss> misses = misses_;
  std::span<Miss> range = misses;
  for (double wanted = kLevel * total_weight_; range.size() > 1;) {
    const size_t half = range.size() / 2;
    std::ranges::nth_element(range, range.begin() + static_cast<int64_t>(half), {}, &Miss::size);
    double lower_weight = 0;
    for (const Miss& miss : range.first(half)) lower_weight += miss.weight;
    const bool in_lower = lower_weight > wanted;
    range = in_lower ? range.first(half) : range.subspan(half);
    if (!in_lower) wanted -= lower_weight;
  }
  return range[0].size / CentralQuantile(kLevel);
}

double Calibrator::MeanSize() const {
  double sum = 0;
  for (const auto& [size, weight] : misses_) sum += weight * size;
  return sum / total_weight_;
}

}  // namespace stdgmrf
