#include "core/adjust/estimates.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

const BlendedCell* Blended(const Estimates& estimates, int step, int node) {
  const bool has = !estimates.blended.empty() && !estimates.blended[node].empty();
  return has ? &estimates.blended[node][step] : nullptr;
}

}  // namespace

double Estimates::Mean(int step, int node) const {
  const BlendedCell* blend = Blended(*this, step, node);
  return blend != nullptr ? blend->mean : moments.mean[Cell(step, node)];
}

ValueTransform Estimates::TransformAt(int step, int sensor) const {
  ValueTransform own = scales.At(transform, inputs.first_step + step, sensor);
  if (!floor_lifted.empty() && floor_lifted[step]) own.non_negative = false;
  return own;
}

Estimates::ErrorParts Estimates::ErrorAt(int step, int node) const {
  const size_t cell = Cell(step, node);
  if (const BlendedCell* blend = Blended(*this, step, node))
    return {blend->passing_sd / std::sqrt(double{moments.variance[cell]}), blend->lasting_sd};
  // A reading that states its own sd is that precise in any weather.
  const bool states_sd = inputs.At(step, node).variance > 0;
  return {states_sd ? std::min(volatility[cell], 1.0F) : volatility[cell], 0};
}

Gaussian Estimates::Standardised(int step, int node, bool with_noise) const {
  const size_t cell = Cell(step, node);
  const double noise = with_noise ? volatility[cell] * noise_sd[node] : 0;
  const auto [scale, lasting_sd] = ErrorAt(step, node);
  return {Mean(step, node), std::sqrt(scale * scale * moments.variance[cell] + noise * noise +
                                      lasting_sd * lasting_sd)};
}

}  // namespace stdgmrf
