#include "server/data/stored_forecasts.h"

#include <algorithm>
#include <cmath>

namespace stdgmrf {
namespace {

constexpr int kMostKnots = 32;
constexpr int kMostKnotSteps = 10'000;
constexpr double kLargestWeight = 1e6;
constexpr double kLargestSpreadWeight = 50;

bool IsWithin(double value, double low, double high) { return value >= low && value <= high; }

template <class Values>
bool AreWithin(const Values& values, double low, double high) {
  return std::ranges::all_of(values, [&](double value) { return IsWithin(value, low, high); });
}

template <class Knots>
bool AreAscending(const Knots& knots) {
  int before = 0;
  for (const auto& knot : knots) {
    if (knot.steps() <= before) return false;
    before = knot.steps();
  }
  return knots.size() <= kMostKnots && before <= kMostKnotSteps;
}

}  // namespace

void WriteLiveFit(const LiveFit& fit, storage::v1::StoredLiveFit& stored) {
  for (const LiveFit::Lead& own : fit.leads) {
    auto& lead = *stored.add_leads();
    lead.set_steps(own.steps);
    lead.set_sd_factor(own.sd_factor);
  }
  for (const auto& [peers, weights, sd] : fit.nodes) {
    auto& node = *stored.add_nodes();
    node.mutable_peers()->Add(peers.begin(), peers.end());
    node.mutable_weights()->Add(weights.begin(), weights.end());
    node.mutable_sd()->Add(sd.begin(), sd.end());
  }
}

std::optional<LiveFit> ReadLiveFit(const storage::v1::StoredLiveFit& stored, int nodes) {
  if (!AreAscending(stored.leads()) || stored.nodes_size() > nodes) return std::nullopt;
  LiveFit fit;
  for (const auto& own : stored.leads()) {
    if (!IsWithin(own.sd_factor(), 0.01, 100)) return std::nullopt;
    fit.leads.push_back({own.steps(), own.sd_factor()});
  }
  for (const auto& own : stored.nodes()) {
    if (own.peers_size() > kLivePeers || !AreWithin(own.peers(), 0, nodes - 1) ||
        (!own.sd().empty() && own.sd_size() != stored.leads_size()) ||
        own.weights_size() != own.sd_size() * kLiveTerms || !AreWithin(own.sd(), 0, HUGE_VAL) ||
        !std::ranges::all_of(own.weights(), [](float weight) { return std::isfinite(weight); }))
      return std::nullopt;
    fit.nodes.push_back({{own.peers().begin(), own.peers().end()},
                         {own.weights().begin(), own.weights().end()},
                         {own.sd().begin(), own.sd().end()}});
  }
  return fit;
}

void WriteForecastFit(const ForecastFit& fit, storage::v1::StoredForecastFit& stored) {
  for (const ForecastFit::Horizon& own : fit.horizons) {
    auto& horizon = *stored.add_horizons();
    horizon.set_steps(own.steps);
    for (const auto& weights : own.weights)
      horizon.mutable_weights()->Add(weights.begin(), weights.end());
    horizon.mutable_spread_weights()->Add(own.spread_weights.begin(), own.spread_weights.end());
    horizon.mutable_usual_change()->Add(own.usual_change.begin(), own.usual_change.end());
  }
  stored.set_lookback(fit.lookback);
  stored.set_cycle(fit.cycle);
  stored.set_settle_after(fit.settle_after);
  stored.set_kept(fit.kept);
  for (const Gaussian& own : fit.usual) {
    stored.add_usual_mean(own.mean);
    stored.add_usual_sd(own.sd);
  }
}

std::optional<ForecastFit> ReadForecastFit(const storage::v1::StoredForecastFit& stored,
                                           int nodes) {
  if (stored.usual_mean().empty()) return ForecastFit();
  if (stored.usual_mean_size() != nodes || stored.usual_sd_size() != nodes ||
      !AreWithin(stored.usual_mean(), -1e9, 1e9) || !AreWithin(stored.usual_sd(), 1e-9, 1e9) ||
      !AreWithin(std::array{stored.lookback(), stored.cycle()}, 0, kMostKnotSteps) ||
      stored.settle_after() < 1 || !IsWithin(stored.kept(), 0, 1) ||
      !AreAscending(stored.horizons()))
    return std::nullopt;
  ForecastFit fit = {{}, stored.lookback(), stored.cycle(), stored.settle_after(), stored.kept()};
  for (int node = 0; node < nodes; ++node)
    fit.usual.push_back({stored.usual_mean(node), stored.usual_sd(node)});
  for (const auto& own : stored.horizons()) {
    if (own.weights_size() != kForecastRegressions * kForecastTerms ||
        own.spread_weights_size() != kSpreadTerms || own.usual_change_size() != nodes ||
        !AreWithin(own.weights(), -kLargestWeight, kLargestWeight) ||
        !AreWithin(own.spread_weights(), -kLargestSpreadWeight, kLargestSpreadWeight) ||
        !AreWithin(own.usual_change(), 0, 1e9))
      return std::nullopt;
    ForecastFit::Horizon& horizon = fit.horizons.emplace_back();
    horizon.steps = own.steps();
    for (int i = 0; i < own.weights_size(); ++i)
      horizon.weights[i / kForecastTerms][i % kForecastTerms] = own.weights(i);
    std::ranges::copy(own.spread_weights(), horizon.spread_weights.begin());
    horizon.usual_change.assign(own.usual_change().begin(), own.usual_change().end());
  }
  return fit;
}

}  // namespace stdgmrf
