#include "server/data/version.h"

#include <algorithm>
#include <cmath>

#include "server/data/stored_corrections.h"
#include "server/data/stored_scales.h"
#include "server/spec/model_spec.h"
#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {
namespace {

// An import may bring anything, and the core trusts a fit.
bool IsSound(const storage::v1::StoredVersion& stored) {
  constexpr int kMostTerms = 32;
  constexpr int64_t kFarthestStep = int64_t{1} << 50;
  const auto positive = [](double value) { return value > 0 && std::isfinite(value); };
  const auto sensor = [&](int number) { return number >= 0 && number < stored.sensors(); };
  const auto sound_block = [&](const storage::v1::StoredVersion::Block& block) {
    return block.owners_size() % 2 == 0 && std::ranges::all_of(block.owners(), sensor) &&
           std::ranges::all_of(block.values(), [](double value) { return std::isfinite(value); });
  };
  const auto sound_edge = [&](const storage::v1::StoredVersion::Edge& edge) {
    return edge.source() >= 0 && edge.source() < edge.target() && edge.target() < stored.nodes() &&
           edge.weight() >= 1e-15 && edge.weight() <= 1e15;
  };
  const v1::Transform transform = stored.description().transform();
  return v1::Transform_IsValid(transform) && transform > v1::TRANSFORM_AUTO &&
         std::isfinite(stored.shift() + stored.center()) && positive(stored.scale()) &&
         stored.damping() >= 0 && stored.damping() <= 1 && stored.forecast_damping() >= 0 &&
         stored.forecast_damping() <= 1 && positive(stored.typical_change()) &&
         positive(stored.sd_factor()) && stored.nodes() > 0 && stored.sensors() >= stored.nodes() &&
         stored.steps() > 0 && stored.steps() <= kMostWindowCells &&
         std::abs(stored.first_step() / kFarthestStep) == 0 &&
         std::abs(stored.last_step() / kFarthestStep) == 0 &&
         stored.covariates_size() <= kMostTerms && stored.cycle_periods_size() <= kMostTerms &&
         std::ranges::all_of(stored.cycle_periods(), positive) &&
         std::ranges::all_of(stored.freedom(), positive) &&
         std::ranges::all_of(stored.learned_edges(), sound_edge) &&
         std::ranges::all_of(stored.unread(), sensor) &&
         std::ranges::all_of(stored.parameters(), sound_block);
}

v1::Comparison ToMessage(const Comparison& comparison, const std::vector<std::string>& node_ids) {
  constexpr int kMostNames = 20;
  v1::Comparison message;
  message.set_count(comparison.count);
  message.set_model_rmse(comparison.model);
  message.set_linear_rmse(comparison.linear);
  message.set_neighbours_rmse(comparison.neighbours);
  message.set_loses(comparison.loses());
  message.set_weak_sensor_count(static_cast<int>(comparison.weak_nodes.size()));
  for (int i = 0; i < std::min(message.weak_sensor_count(), kMostNames); ++i)
    message.add_weak_sensors(node_ids[comparison.weak_nodes[i]]);
  return message;
}

v1::ForecastSkill ToMessage(const ForecastFit::Horizon& horizon) {
  v1::ForecastSkill message;
  message.set_horizon_steps(horizon.steps);
  message.set_rmse(horizon.skill.rmse);
  message.set_last_value_rmse(horizon.skill.last_value_rmse);
  message.set_usual_value_rmse(horizon.skill.usual_value_rmse);
  message.set_coverage(horizon.skill.coverage);
  return message;
}

}  // namespace

v1::Score ToMessage(const Score& score) {
  v1::Score message;
  message.set_count(score.count);
  message.set_rmse(score.rmse);
  message.set_mae(score.mae);
  message.set_crps(score.crps);
  message.set_coverage(score.coverage);
  return message;
}

absl::StatusOr<std::shared_ptr<const Version>> Version::AdaptedTo(const Network& network) const {
  const int added_nodes = network.nodes() - nodes;
  if (added_nodes < 0 || network.composites() < sensors - nodes) {
    return absl::DataLossError("its stored parameters belong to a larger network");
  }
  auto adapted = std::make_shared<Version>(*this);
  // Composite sensors are numbered after the nodes, so new nodes move them up.
  const auto renumber = [&](int& sensor) { sensor += sensor >= nodes ? added_nodes : 0; };
  for (auto& [name, block] : adapted->fit.parameters) {
    for (auto& [first, second] : block.owners) {
      renumber(first);
      renumber(second);
    }
  }
  std::vector<int>& unread = adapted->fit.encoding.unread;
  std::ranges::for_each(unread, renumber);
  for (int sensor = nodes; sensor < network.sensors(); ++sensor) {
    if (sensor < network.nodes() || sensor >= sensors + added_nodes) unread.push_back(sensor);
  }
  std::ranges::sort(unread);
  adapted->fit.corrections.AddNodes(added_nodes);
  adapted->fit.encoding.AttachTo(network);
  adapted->nodes = network.nodes();
  adapted->sensors = network.sensors();
  return adapted;
}

void Version::Describe(const DynamicsSummary& dynamics, const std::vector<std::string>& node_ids) {
  description.set_transform(ToMessage(fit.encoding.transform.kind));
  for (const CovariateRange& range : fit.encoding.covariates)
    description.add_covariates(range.name);
  if (fit.score && fit.score->count > 0) *description.mutable_score() = ToMessage(*fit.score);
  if (fit.comparison) *description.mutable_comparison() = ToMessage(*fit.comparison, node_ids);
  description.set_learned_edge_count(static_cast<int>(fit.encoding.graph_changes.edges.size()));
  for (const ForecastFit::Horizon& horizon : fit.corrections.forecast.horizons)
    *description.add_forecast_skill() = ToMessage(horizon);
  for (const DriftFit::Feature& feature : fit.corrections.blend.drift.features)
    description.add_site_features(feature.name);
  v1::Dynamics& message = *description.mutable_dynamics();
  message.set_persistence(dynamics.persistence);
  message.set_noise_sd(dynamics.noise_sd);
  if (dynamics.diffusion) message.set_diffusion(*dynamics.diffusion);
  if (dynamics.velocity) {
    message.mutable_velocity()->set_x(dynamics.velocity->x);
    message.mutable_velocity()->set_y(dynamics.velocity->y);
  }
}

std::string Version::Serialise() const {
  const Encoding& encoding = fit.encoding;
  storage::v1::StoredVersion stored;
  *stored.mutable_description() = description;
  stored.set_shift(encoding.transform.shift);
  stored.set_center(encoding.transform.center);
  stored.set_scale(encoding.transform.scale);
  stored.set_non_negative(encoding.transform.non_negative);
  stored.set_typical_change(encoding.typical_change);
  for (const CovariateRange& range : encoding.covariates) {
    auto& covariate = *stored.add_covariates();
    covariate.set_name(range.name);
    covariate.set_low(range.low);
    covariate.set_high(range.high);
  }
  stored.mutable_cycle_periods()->Add(encoding.cycle_periods.begin(), encoding.cycle_periods.end());
  stored.set_first_step(encoding.first_step);
  stored.set_steps(encoding.steps);
  stored.mutable_unread()->Add(encoding.unread.begin(), encoding.unread.end());
  for (const auto& [name, own] : fit.parameters) {
    auto& block = *stored.add_parameters();
    block.set_name(name);
    block.mutable_values()->Add(own.values.begin(), own.values.end());
    for (const auto& [first, second] : own.owners) {
      block.add_owners(first);
      block.add_owners(second);
    }
  }
  if (!encoding.scales.empty()) WriteScales(encoding.scales, *stored.mutable_scales());
  for (const Edge& own : encoding.graph_changes.edges) {
    auto& edge = *stored.add_learned_edges();
    edge.set_source(own.source);
    edge.set_target(own.target);
    edge.set_weight(own.weight);
  }
  stored.set_no_temporal_edges(encoding.graph_changes.no_temporal_edges);
  stored.set_damping(encoding.damping);
  stored.set_forecast_damping(encoding.forecast_damping);
  stored.set_learns_weights(encoding.learns_weights);
  stored.mutable_freedom()->Add(fit.prior_scales.begin(), fit.prior_scales.end());
  stored.set_sd_factor(fit.sd_factor);
  stored.set_nodes(nodes);
  stored.set_sensors(sensors);
  stored.set_reading_count(reading_count);
  stored.set_last_step(last_step);
  if (fit.corrections.fitted()) WriteCorrections(fit.corrections, *stored.mutable_corrections());
  return stored.SerializeAsString();
}

absl::StatusOr<Version> Version::Parse(const std::string& bytes) {
  storage::v1::StoredVersion stored;
  const bool sound = stored.ParseFromString(bytes) && IsSound(stored);
  const std::optional<Corrections> corrections =
      stored.has_corrections() ? ReadCorrections(stored.corrections(), stored.nodes())
                               : Corrections();
  std::optional<SensorScales> scales =
      stored.has_scales() ? ReadScales(stored.scales(), stored.nodes()) : SensorScales();
  if (!sound || !corrections || !scales)
    return absl::DataLossError("its stored parameters are damaged");
  Version version = {stored.description(),   {},
                     stored.nodes(),         stored.sensors(),
                     stored.reading_count(), stored.last_step()};
  Encoding& encoding = version.fit.encoding;
  encoding.transform = {FromMessage(stored.description().transform()), stored.shift(),
                        stored.center(), stored.scale(), stored.non_negative()};
  encoding.typical_change = stored.typical_change();
  if (stored.has_damping()) encoding.damping = stored.damping();
  if (stored.has_forecast_damping()) encoding.forecast_damping = stored.forecast_damping();
  for (const auto& covariate : stored.covariates()) {
    encoding.covariates.push_back({covariate.name(), covariate.low(), covariate.high()});
  }
  encoding.cycle_periods.assign(stored.cycle_periods().begin(), stored.cycle_periods().end());
  encoding.first_step = stored.first_step();
  encoding.steps = stored.steps();
  for (const auto& block : stored.parameters()) {
    NamedBlock& own = version.fit.parameters[block.name()];
    own.values.assign(block.values().begin(), block.values().end());
    for (int i = 0; i < block.owners_size(); i += 2)
      own.owners.emplace_back(block.owners(i), block.owners(i + 1));
  }
  encoding.unread.assign(stored.unread().begin(), stored.unread().end());
  encoding.scales = std::move(*scales);
  for (const auto& edge : stored.learned_edges())
    encoding.graph_changes.edges.push_back({edge.source(), edge.target(), edge.weight()});
  encoding.graph_changes.no_temporal_edges = stored.no_temporal_edges();
  encoding.learns_weights =
      stored.has_learns_weights() ? stored.learns_weights() : stored.nodes() <= 400;
  std::copy_n(stored.freedom().begin(), std::min(stored.freedom_size(), kFamilies),
              version.fit.prior_scales.begin());
  version.fit.sd_factor = stored.sd_factor();
  version.fit.corrections = *corrections;
  return version;
}

}  // namespace stdgmrf
