#include "server/data/stored_scales.h"

#include <algorithm>
#include <cmath>

#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {
namespace {

// An import may bring anything, and the core trusts a fit.
bool IsSound(const SensorScales& scales, int nodes) {
  const auto finite = [](double value) { return std::isfinite(value); };
  const auto positive = [](double value) { return value > 0 && std::isfinite(value); };
  const auto sound_node = [&](const SensorScale& scale) {
    return finite(scale.shift + scale.center + scale.VarianceAt(1)) && positive(scale.scale) &&
           scale.center_variance >= 0 && scale.scale_variance >= 0;
  };
  const auto& [period, knots, mean, spread, clock, cycles] = scales.profiles;
  return std::ssize(scales.nodes) == nodes && std::ranges::all_of(scales.nodes, sound_node) &&
         std::ssize(mean) == int64_t{nodes} * knots && spread.size() == mean.size() &&
         finite(period) && period >= knots && std::ranges::all_of(mean, finite) &&
         std::ranges::all_of(spread, positive) &&
         cycles.frequencies.size() <= (knots > 0 ? kMostCycles : 0) &&
         std::ranges::all_of(cycles.frequencies,
                             [](double turns) { return std::abs(turns) < 1; }) &&
         cycles.amplitudes.size() == 2 * cycles.frequencies.size() * nodes &&
         std::ranges::all_of(cycles.amplitudes, finite);
}

}  // namespace

void WriteScales(const SensorScales& scales, storage::v1::StoredScales& stored) {
  for (const SensorScale& scale : scales.nodes) {
    auto& node = *stored.add_nodes();
    node.set_shift(scale.shift);
    node.set_center(scale.center);
    node.set_scale(scale.scale);
    node.set_center_variance(scale.center_variance);
    node.set_scale_variance(scale.scale_variance);
  }
  const auto& [period, knots, mean, spread, clock, cycles] = scales.profiles;
  stored.set_period(period);
  stored.set_knots(knots);
  stored.mutable_mean()->Add(mean.begin(), mean.end());
  stored.mutable_spread()->Add(spread.begin(), spread.end());
  stored.mutable_frequencies()->Add(cycles.frequencies.begin(), cycles.frequencies.end());
  stored.mutable_amplitudes()->Add(cycles.amplitudes.begin(), cycles.amplitudes.end());
}

std::optional<SensorScales> ReadScales(const storage::v1::StoredScales& stored, int nodes) {
  SensorScales scales = {.profiles = {stored.period(),
                                      stored.knots(),
                                      {stored.mean().begin(), stored.mean().end()},
                                      {stored.spread().begin(), stored.spread().end()}}};
  scales.profiles.cycles = {{stored.frequencies().begin(), stored.frequencies().end()},
                            {stored.amplitudes().begin(), stored.amplitudes().end()}};
  for (const auto& node : stored.nodes()) {
    scales.nodes.push_back(
        {node.shift(), node.center(), node.scale(), node.center_variance(), node.scale_variance()});
  }
  if (!IsSound(scales, nodes)) return std::nullopt;
  return scales;
}

}  // namespace stdgmrf
