#include "core/learn/calibration.h"

#include <algorithm>
#include <cmath>

#include "core/data/quantile.h"

namespace stdgmrf {
namespace {

std::vector<double> SizesInSd(const std::vector<Prediction>& predictions) {
  std::vector<double> sizes;
  sizes.reserve(predictions.size());
  for (const Prediction& own : predictions) sizes.push_back(std::abs(own.Residual()));
  return sizes;
}

double MeanSize(const std::vector<Prediction>& predictions) {
  double sum = 1e-9;
  for (const double size : SizesInSd(predictions)) sum += size;
  return sum / static_cast<double>(predictions.size());
}

}  // namespace

double SdFactor(const std::vector<Prediction>& predictions) {
  // Mostly constant readings, such as rain's zeros, would otherwise shrink the bars to nothing.
  return std::clamp(Quantile(SizesInSd(predictions), 0.9) / CentralQuantile(0.9), 0.5, 3.0);
}

double SdFactor(const std::vector<Prediction>& unseen, const std::vector<Prediction>& seen,
                const std::vector<Prediction>& everywhere) {
  // Flattery shrinks with more readings, and the finished model has had about a third more where
  // the gaps are.
  constexpr double kShareLeft = 0.75;
  return SdFactor(everywhere) *
         std::pow(std::clamp(MeanSize(unseen) / MeanSize(seen), 1.0, 2.0), kShareLeft);
}

}  // namespace stdgmrf
