#include "core/adjust/estimates.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

const Gaussian* Blended(const Estimates& estimates, int step, int node) {
  const bool has = !estimates.blended.empty() && !estimates.blended[node].empty();
  return has ? &estimates.blended[node][step] : nullptr;
}

}  // namespace

double Estimates::Mean(int step, int node) const {
  const Gaussian* blend = Blended(*this, step, node);
  return blend != nullptr ? blend->mean : moments.mean[Cell(step, node)];
}

Estimates::Widening Estimates::WideningAt(int step, int node) const {
  const size_t cell = Cell(step, node);
  Widening own = {volatility[cell], std::sqrt(level_variance[node])};
  // A reading that states its own sd is that precise in any weather.
  if (inputs.At(step, node).variance > 0) own.scale = std::min(own.scale, 1.0);
  if (const Gaussian* blend = Blended(*this, step, node)) {
    const double factor =
        blend->sd / std::hypot(own.scale * std::sqrt(moments.variance[cell]), own.level_sd);
    return {factor * own.scale, factor * own.level_sd};
  }
  return own;
}

Gaussian Estimates::Standardised(int step, int node, bool with_noise) const {
  const size_t cell = Cell(step, node);
  const double noise = with_noise ? volatility[cell] * noise_sd[node] : 0;
  const auto [scale, level_sd] = WideningAt(step, node);
  return {Mean(step, node),
          std::sqrt(scale * scale * moments.variance[cell] + noise * noise + level_sd * level_sd)};
}

Marginal Estimates::At(int step, int node, bool with_noise, double z) const {
  const Gaussian own = Standardised(step, node, with_noise);
  return transform.Describe(own.mean, own.sd, z);
}

}  // namespace stdgmrf
