#include "server/data/stored_fit.h"

#include <algorithm>
#include <cmath>

#include "server/data/stored_arrays.h"
#include "server/data/stored_scales.h"
#include "server/spec/model_spec.h"
#include "stdgmrf/storage/v1/storage.pb.h"

namespace stdgmrf {
namespace {

// An import may bring anything, and the core trusts a fit.
bool IsSound(const storage::v1::StoredVersion& stored, int nodes, int sensors) {
  constexpr int kMostTerms = 32;
  const auto positive = [](double value) { return value > 0 && std::isfinite(value); };
  const auto sensor = [&](int number) { return number >= 0 && number < sensors; };
  const auto sound_block = [&](const storage::v1::StoredVersion::Block& block) {
    return block.owners_size() % 2 == 0 && std::ranges::all_of(block.owners(), sensor) &&
           std::ranges::all_of(block.values(), [](double value) { return std::isfinite(value); });
  };
  const auto sound_edge = [&](const storage::v1::StoredVersion::Edge& edge) {
    return edge.source() >= 0 && edge.source() < edge.target() && edge.target() < nodes &&
           edge.weight() >= 1e-15 && edge.weight() <= 1e15;
  };
  const v1::Transform transform = stored.description().transform();
  return v1::Transform_IsValid(transform) && transform > v1::TRANSFORM_AUTO &&
         std::isfinite(stored.shift() + stored.center()) && positive(stored.scale()) &&
         stored.damping() >= 0 && stored.damping() <= 1 && stored.forecast_damping() >= 0 &&
         stored.forecast_damping() <= 1 && positive(stored.typical_change()) &&
         positive(stored.sd_factor()) && stored.steps() > 0 && stored.steps() <= kMostWindowCells &&
         std::abs(stored.first_step() / kFarthestStep) == 0 &&
         stored.covariates_size() <= kMostTerms && stored.cycle_periods_size() <= kMostTerms &&
         std::ranges::all_of(stored.cycle_periods(), positive) &&
         std::ranges::all_of(stored.freedom(), positive) &&
         std::ranges::all_of(stored.learned_edges(), sound_edge) &&
         std::ranges::all_of(stored.unread(), sensor) &&
         std::ranges::all_of(stored.parameters(), sound_block);
}

}  // namespace

void WriteFit(const Fit& fit, storage::v1::StoredVersion& stored) {
  const Encoding& encoding = fit.encoding;
  stored.mutable_description()->set_transform(ToMessage(encoding.transform.kind));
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
  for (const auto& [name, named] : fit.parameters) {
    auto& block = *stored.add_parameters();
    block.set_name(name);
    block.mutable_values()->Add(named.values.begin(), named.values.end());
    for (const auto& [first, second] : named.owners) {
      block.add_owners(first);
      block.add_owners(second);
    }
  }
  if (!encoding.scales.empty()) WriteScales(encoding.scales, *stored.mutable_scales());
  for (const Edge& learned : encoding.graph_changes.edges) {
    auto& edge = *stored.add_learned_edges();
    edge.set_source(learned.source);
    edge.set_target(learned.target);
    edge.set_weight(learned.weight);
  }
  stored.set_no_temporal_edges(encoding.graph_changes.no_temporal_edges);
  stored.set_damping(encoding.damping);
  stored.set_forecast_damping(encoding.forecast_damping);
  stored.set_learns_weights(encoding.learns_weights);
  stored.mutable_freedom()->Add(fit.prior_scales.begin(), fit.prior_scales.end());
  stored.set_sd_factor(fit.sd_factor);
  if (fit.chain.fitted()) WriteArrays(Archive::Save(fit.chain), *stored.mutable_chain());
}

std::optional<Fit> ReadFit(const storage::v1::StoredVersion& stored, int nodes, int sensors) {
  if (!IsSound(stored, nodes, sensors)) return std::nullopt;
  Fit fit;
  if ((stored.has_chain() || stored.has_corrections()) &&
      !Archive::Load(
          stored.has_chain() ? ReadArrays(stored.chain()) : ReadArrays(stored.corrections()), nodes,
          fit.chain))
    return std::nullopt;
  std::optional<SensorScales> scales =
      stored.has_scales() ? ReadScales(stored.scales(), nodes) : SensorScales();
  if (!scales) return std::nullopt;
  Encoding& encoding = fit.encoding;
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
    NamedBlock& named_block = fit.parameters[block.name()];
    named_block.values.assign(block.values().begin(), block.values().end());
    for (int i = 0; i < block.owners_size(); i += 2)
      named_block.owners.emplace_back(block.owners(i), block.owners(i + 1));
  }
  encoding.unread.assign(stored.unread().begin(), stored.unread().end());
  encoding.scales = std::move(*scales);
  for (const auto& edge : stored.learned_edges())
    encoding.graph_changes.edges.push_back({edge.source(), edge.target(), edge.weight()});
  encoding.graph_changes.no_temporal_edges = stored.no_temporal_edges();
  encoding.learns_weights = stored.has_learns_weights() ? stored.learns_weights() : nodes <= 400;
  std::copy_n(stored.freedom().begin(), std::min(stored.freedom_size(), kFamilies),
              fit.prior_scales.begin());
  fit.sd_factor = stored.sd_factor();
  return fit;
}

}  // namespace stdgmrf
