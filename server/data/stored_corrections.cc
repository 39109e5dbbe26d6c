#include "server/data/stored_corrections.h"

#include <algorithm>
#include <cmath>

#include "server/data/stored_forecasts.h"
#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {
namespace {

bool ArePositive(std::initializer_list<double> values) {
  return std::ranges::all_of(values,
                             [](double value) { return value > 0 && std::isfinite(value); });
}

bool AreNonNegative(std::initializer_list<double> values) {
  return std::ranges::all_of(values,
                             [](double value) { return value >= 0 && std::isfinite(value); });
}

bool IsSound(const Variogram& own) {
  return ArePositive({own.spacing, own.power, own.nugget}) &&
         AreNonNegative({own.scale, 2 - own.power, own.worst_miss});
}

void Write(const Variogram& own, storage::v1::StoredCorrections::Variogram& stored) {
  stored.set_spacing(own.spacing);
  stored.set_power(own.power);
  stored.set_nugget(own.nugget);
  stored.set_scale(own.scale);
  stored.set_worst_miss(own.worst_miss);
}

Variogram Read(const storage::v1::StoredCorrections::Variogram& own) {
  return {own.spacing(), own.power(), own.nugget(), own.scale(), own.worst_miss()};
}

void Write(const SuspectRules::Node& own, storage::v1::StoredCorrections::NodeRules& stored) {
  stored.set_origin(own.origin);
  stored.set_unit(own.unit);
  stored.set_lowest(own.lowest);
  stored.set_spike_height(own.spike_height);
  stored.set_repeat_rate(own.repeat_rate);
  stored.set_own_repeat_rate(own.own_repeat_rate);
}

SuspectRules::Node Read(const storage::v1::StoredCorrections::NodeRules& own) {
  return {own.origin(),       own.unit(),        own.lowest(),
          own.spike_height(), own.repeat_rate(), own.own_repeat_rate()};
}

// An import may bring anything, and the core trusts a fit.
bool IsSound(const Corrections& own, size_t nodes) {
  constexpr int kMostSteps = 100'000;
  constexpr int kMostSamples = 10'000;
  const auto& [variogram, place_variogram, prior, sites, drift] = own.blend;
  const auto per_node = [&](const auto& all, const auto& sound) {
    return (all.empty() || all.size() == nodes) && std::ranges::all_of(all, sound);
  };
  const auto sound_rate = [](double rate) { return rate >= 0 && rate <= 1; };
  const auto sound_rest = [&](const auto& rest) { return sound_rate(rest.second); };
  const auto sound_rules = [&](const SuspectRules::Node& rules) {
    return std::isfinite(rules.origin + rules.lowest) && ArePositive({rules.unit}) &&
           rules.spike_height > 0 && sound_rate(rules.repeat_rate) &&
           sound_rate(rules.own_repeat_rate);
  };
  const auto sound_baseline = [](const VolatilityBaseline& baseline) {
    return AreNonNegative({baseline.residual, baseline.spread, baseline.movement}) &&
           std::isfinite(baseline.offset);
  };
  const auto sound_site = [](const BlendFit::Site& site) {
    const SiteLine& line = site.line;
    return site.readings >= 0 &&
           AreNonNegative({line.level_variance, line.slope_variance, line.residual_share}) &&
           std::isfinite(line.level + line.slope + line.covariance);
  };
  const auto sound_feature = [](const DriftFit::Feature& feature) {
    return ArePositive({feature.ridge});
  };
  return drift.features.size() <= kMostSiteFeatures &&
         std::ranges::all_of(drift.features, sound_feature) && own.reach > 0 &&
         own.reach <= kMostSteps && own.samples >= 0 && own.samples <= kMostSamples &&
         own.suspects.low <= own.suspects.high && sound_rules(own.suspects.network) &&
         own.spike_residual > 0 && std::ranges::all_of(own.suspects.rest_rate, sound_rest) &&
         IsSound(variogram) && IsSound(place_variogram) &&
         ArePositive({prior.residual_share, prior.persistence}) &&
         AreNonNegative({prior.level_share, prior.slope_share, 1 - prior.residual_share}) &&
         per_node(own.gains, sound_rate) && std::ranges::all_of(own.suspects.nodes, sound_rules) &&
         per_node(own.volatility, sound_baseline) && per_node(sites, sound_site);
}

}  // namespace

void WriteCorrections(const Corrections& corrections, storage::v1::StoredCorrections& stored) {
  const SuspectRules& rules = corrections.suspects;
  stored.set_reach(corrections.reach);
  stored.mutable_gains()->Add(corrections.gains.begin(), corrections.gains.end());
  stored.set_samples(corrections.samples);
  stored.set_low(rules.low);
  stored.set_high(rules.high);
  Write(rules.network, *stored.mutable_network_rules());
  stored.set_spike_residual(corrections.spike_residual);
  for (const SuspectRules::Node& own : rules.nodes) Write(own, *stored.add_node_rules());
  for (const auto& [value, rate] : rules.rest_rate) {
    auto& rest = *stored.add_rest_rates();
    rest.set_value(value);
    rest.set_rate(rate);
  }
  for (const VolatilityBaseline& own : corrections.volatility) {
    auto& baseline = *stored.add_volatility();
    baseline.set_residual(own.residual);
    baseline.set_spread(own.spread);
    baseline.set_movement(own.movement);
    baseline.set_offset(own.offset);
  }
  WriteLiveFit(corrections.live, *stored.mutable_live());
  WriteForecastFit(corrections.forecast, *stored.mutable_forecast());
  const BlendFit& blend = corrections.blend;
  Write(blend.variogram, *stored.mutable_variogram());
  Write(blend.place_variogram, *stored.mutable_place_variogram());
  for (const auto& [name, ridge] : blend.drift.features) {
    auto& feature = *stored.add_drift_features();
    feature.set_name(name);
    feature.set_ridge(ridge);
  }
  auto& prior = *stored.mutable_line_prior();
  prior.set_level_share(blend.prior.level_share);
  prior.set_slope_share(blend.prior.slope_share);
  prior.set_residual_share(blend.prior.residual_share);
  prior.set_persistence(blend.prior.persistence);
  for (const auto& [readings, line] : blend.sites) {
    auto& site = *stored.add_sites();
    site.set_readings(readings);
    site.set_level(line.level);
    site.set_slope(line.slope);
    site.set_level_variance(line.level_variance);
    site.set_slope_variance(line.slope_variance);
    site.set_covariance(line.covariance);
    site.set_residual_share(line.residual_share);
  }
}

std::optional<Corrections> ReadCorrections(const storage::v1::StoredCorrections& stored,
                                           int nodes) {
  Corrections corrections = {
      .suspects = {stored.low(), stored.high(), {}, Read(stored.network_rules())},
      .spike_residual = stored.spike_residual(),
      .reach = stored.reach(),
      .gains = {stored.gains().begin(), stored.gains().end()},
      .samples = stored.samples()};
  for (const auto& own : stored.node_rules()) corrections.suspects.nodes.push_back(Read(own));
  for (const auto& rest : stored.rest_rates()) {
    if (std::isnan(rest.value())) return std::nullopt;
    corrections.suspects.rest_rate[rest.value()] = rest.rate();
  }
  for (const auto& own : stored.volatility())
    corrections.volatility.push_back({own.residual(), own.spread(), own.movement(), own.offset()});
  const auto& prior = stored.line_prior();
  corrections.blend = {
      Read(stored.variogram()),
      Read(stored.place_variogram()),
      {prior.level_share(), prior.slope_share(), prior.residual_share(), prior.persistence()}};
  for (const auto& own : stored.drift_features())
    corrections.blend.drift.features.push_back({own.name(), own.ridge()});
  for (const auto& own : stored.sites()) {
    corrections.blend.sites.push_back(
        {own.readings(),
         {own.level(), own.slope(), own.level_variance(), own.slope_variance(), own.covariance(),
          own.residual_share()}});
  }
  std::optional<LiveFit> live = ReadLiveFit(stored.live(), nodes);
  std::optional<ForecastFit> forecast = ReadForecastFit(stored.forecast(), nodes);
  if (!live || !forecast || !IsSound(corrections, nodes)) return std::nullopt;
  corrections.live = *std::move(live);
  corrections.forecast = *std::move(forecast);
  return corrections;
}

}  // namespace stdgmrf
