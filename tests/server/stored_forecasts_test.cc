// An import may bring any bytes, and the core indexes with a fit's numbers unchecked.

#include "server/data/stored_forecasts.h"

#include <gmock/gmock.h>

#include <cmath>

namespace stdgmrf {
namespace {

TEST(StoredForecasts, ALiveFitComesBackUnlessItIsDamaged) {
  const LiveFit fit = {{{1, 1.25}}, {{{1}, std::vector<float>(kLiveTerms, 0.5), {2}}, {}}};
  storage::v1::StoredLiveFit stored;
  WriteLiveFit(fit, stored);
  const LiveFit read = ReadLiveFit(stored, 2).value_or(LiveFit());
  ASSERT_EQ(read.nodes.size(), 2);
  EXPECT_EQ(read.nodes[0].weights, fit.nodes[0].weights);
  EXPECT_EQ(read.leads.at(0).sd_factor, 1.25);
  const auto refuses = [&](const auto& damage) {
    storage::v1::StoredLiveFit own = stored;
    damage(own);
    return !ReadLiveFit(own, 2);
  };
  EXPECT_TRUE(refuses([](auto& own) { own.mutable_nodes(0)->set_peers(0, 2); }));
  EXPECT_TRUE(refuses([](auto& own) { own.mutable_nodes(0)->mutable_weights()->RemoveLast(); }));
  EXPECT_TRUE(refuses([](auto& own) { own.mutable_nodes(0)->set_weights(0, NAN); }));
  EXPECT_TRUE(refuses([](auto& own) { own.mutable_leads(0)->set_steps(0); }));
}

TEST(StoredForecasts, AForecastFitComesBackUnlessItIsDamaged) {
  ForecastFit fit = {{{.steps = 1, .usual_change = {1, 2}}}, 100, 24, 1, 0.7, {{0, 1}, {3, 2}}};
  fit.horizons[0].weights[1][2] = 0.25;
  storage::v1::StoredForecastFit stored;
  WriteForecastFit(fit, stored);
  const ForecastFit read = ReadForecastFit(stored, 2).value_or(ForecastFit());
  ASSERT_EQ(read.horizons.size(), 1);
  EXPECT_EQ(read.horizons[0].weights, fit.horizons[0].weights);
  EXPECT_EQ(read.usual.at(1).mean, 3);
  EXPECT_FALSE(ReadForecastFit(stored, 3));
  const auto refuses = [&](const auto& damage) {
    storage::v1::StoredForecastFit own = stored;
    damage(own);
    return !ReadForecastFit(own, 2);
  };
  EXPECT_TRUE(refuses([](auto& own) { own.set_settle_after(0); }));
  EXPECT_TRUE(refuses([](auto& own) { own.set_kept(2); }));
  EXPECT_TRUE(refuses([](auto& own) { own.set_cycle(-1); }));
  EXPECT_TRUE(refuses([](auto& own) { own.mutable_horizons(0)->clear_usual_change(); }));
}

}  // namespace
}  // namespace stdgmrf
