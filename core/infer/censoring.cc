#include "core/infer/censoring.h"

#include <algorithm>
#include <cmath>

#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

// The cells of a run all move at once, and full steps would overshoot.
constexpr double kStep = 0.7;
constexpr double kSettled = 0.03;  // The largest move of a mean, in sd.
constexpr double kLeastPrecision = 1e-8;
// A sampled variance can be too large to leave any precision for the other readings.
constexpr double kLeastShare = 0.01;
constexpr double kFarthest = 30;  // In sd. Beyond it, Φ underflows.

}  // namespace

Censoring::Censoring(const Inputs& inputs) {
  // Each starts as a reading of its limit, as vague as the readings' whole spread.
  for (size_t cell = 0; cell < inputs.relations.size(); ++cell) {
    if (inputs.relations[cell] == Relation::kEqual) continue;
    sites_.push_back({cell, inputs.relations[cell] == Relation::kAbove ? 1.0 : -1.0,
                      inputs.readings[cell].value, 1});
  }
}

std::vector<CellReading> Censoring::Substitute(std::span<const CellReading> readings) const {
  std::vector<CellReading> all(readings.begin(), readings.end());
  for (const Site& site : sites_) {
    if (site.cell < all.size() && all[site.cell].present())
      all[site.cell] = {static_cast<float>(site.value), static_cast<float>(1 / site.precision)};
  }
  return all;
}

bool Censoring::Update(std::span<const CellReading> readings, std::span<const double> noise_sd,
                       int nodes, const Moments& moments) {
  double largest_move = 0;
  for (Site& site : sites_) {
    if (site.cell >= readings.size() || !readings[site.cell].present()) continue;
    const CellReading limit = readings[site.cell];
    const size_t node = site.cell % noise_sd.size();
    const size_t cell = site.cell / noise_sd.size() * nodes + node;
    const double mean = moments.mean[cell];
    const double variance = moments.variance[cell];
    const double others_variance = variance / std::max(1 - site.precision * variance, kLeastShare);
    const double others_mean = mean + (mean - site.value) * site.precision * others_variance;

    const double noise = limit.variance > 0 ? limit.variance : noise_sd[node] * noise_sd[node];
    const double s = std::sqrt(others_variance + noise);
    const double z = site.side * (others_mean - limit.value) / s;
    const double r = z < -kFarthest ? -z - 1 / z : NormalPdf(z) / NormalCdf(z);
    const double value = others_mean + site.side * s / (z + r);
    const double share = std::clamp(r * (z + r), kLeastPrecision, 1.0);
    const double precision = std::max(1 / (s * s / share - others_variance), kLeastPrecision);

    const double matched = others_mean + site.side * others_variance * r / s;
    largest_move = std::max(largest_move, std::abs(matched - mean) / std::sqrt(variance));
    site.precision = std::lerp(site.precision, precision, kStep);
    site.value = std::lerp(site.value, value, kStep * precision / site.precision);
  }
  return largest_move < kSettled;
}

}  // namespace stdgmrf
