#include "core/learn/calibration.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

std::vector<double> SizesInSd(const std::vector<Prediction>& predictions) {
  std::vector<double> sizes;
  sizes.reserve(predictions.size());
  for (const auto& [estimate, value] : predictions)
    sizes.push_back(std::abs(value - estimate.mean) / estimate.sd);
  return sizes;
}

double MeanSize(const std::vector<Prediction>& predictions) {
  double sum = 1e-9;
  for (const double size : SizesInSd(predictions)) sum += size;
  return sum / static_cast<double>(predictions.size());
}

}  // namespace

double SdFactor(const std::vector<Prediction>& predictions) {
  std::vector<double> sizes = SizesInSd(predictions);
  const auto ninetieth = sizes.begin() + std::ssize(sizes) * 9 / 10;
  std::nth_element(sizes.begin(), ninetieth, sizes.end());
  // Mostly constant readings, such as rain's zeros, would otherwise shrink the bars to nothing.
  return std::clamp(*ninetieth / CentralQuantile(0.9), 0.5, 3.0);
}

double SdFactor(const std::vector<Prediction>& unseen, const std::vector<Prediction>& seen,
                const std::vector<Prediction>& everywhere) {
  // Flattery shrinks with more readings, and the finished model has had about a third more where
  // the gaps are.
  constexpr double kShareLeft = 0.75;
  return SdFactor(everywhere) *
         std::pow(std::clamp(MeanSize(unseen) / MeanSize(seen), 1.0, 2.0), kShareLeft);
}

Score ScoreOf(const std::vector<Prediction>& predictions, double sd_factor,
              const ValueTransform& transform) {
  ScoreSum sum;
  for (const auto& [estimate, value] : predictions)
    sum.Add(transform, estimate.mean, sd_factor * estimate.sd, transform.Inverse(value));
  return sum.Mean();
}

}  // namespace stdgmrf
