// Whatever a tiny network reads, every estimate is finite and of a sensible size.

#include <random>

#include "core/backend/cpu/cpu_backend.h"
#include "core/infer/chain.h"
#include "core/stats/moments.h"
#include "core/train/train.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

constexpr int kHorizon = 12;

struct TinyNetwork {
  std::unique_ptr<Network> network;
  Readings readings;
  ModelOptions options;
};

// Each sensor reads a wave, noise, rain, a constant, zeros or nothing, in a unit of its own.
TinyNetwork RandomTinyNetwork(uint32_t seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  const int nodes = 1 + below(6);
  TinyNetwork tiny = {nullptr, Readings(0, 2 + below(seed % 4 == 0 ? 200 : 30), nodes)};
  Positions positions;
  const bool wild = below(2) == 0;
  const int common_kind = below(12);
  for (int node = 0; node < nodes; ++node) {
    positions.points.push_back({1.0 * below(3), 1.0 * below(3)});
    const double unit = wild ? std::pow(10.0, below(19) - 9) : 1;
    const double offset = wild && below(2) == 0 ? 1000 * normal(random) : 0;
    const int kind = common_kind < 5 ? common_kind : below(6);
    for (int step = 0; step < tiny.readings.steps; ++step) {
      const std::array values = {2 + std::sin(step / 3.0) + 0.05 * normal(random),
                                 std::exp(normal(random)),
                                 step % 10 == 4 ? 40.0 : 0.0,
                                 7.0,
                                 0.0,
                                 kNoValue};
      if (below(5) > 0)
        tiny.readings.value[tiny.readings.Index(step, node)] = unit * (offset + values[kind]);
    }
  }
  if (std::ranges::all_of(tiny.readings.value, [](double value) { return std::isnan(value); }))
    tiny.readings.value[0] = 0;
  tiny.network = std::make_unique<Network>(
      below(4) == 0 ? GraphFromEdges(nodes, {}, {})
                    : Must(GraphFromPositions(positions, {.nearest = nodes})));
  if (below(4) == 0) tiny.options.noise = 1e-8;
  tiny.options.always_iterate = below(3) == 0;
  return tiny;
}

// An estimate is absurd if it lies far beyond all that its sensor read. A sensor that has shown too
// little of itself borrows from the others, and is held to theirs.
void ExpectSensibleEstimates(TinyNetwork tiny) {
  const auto backend = MakeCpuBackend();
  const absl::StatusOr<Fit> fit = Train(*backend, *tiny.network, tiny.options, tiny.readings);
  ASSERT_TRUE(fit.ok()) << fit.status();
  Readings& readings = tiny.readings;
  std::vector<PairedMoments> moments(readings.sensors);
  std::vector<double> sizes(readings.sensors);
  for (size_t cell = 0; cell < readings.value.size(); ++cell) {
    moments[cell % sizes.size()].Add(readings.value[cell]);
    sizes[cell % sizes.size()] =
        std::fmax(sizes[cell % sizes.size()], std::abs(readings.value[cell]));
  }
  readings.value.resize(readings.Index(readings.steps += kHorizon, 0), kNoValue);
  const absl::StatusOr<Posterior> posterior =
      SolvePosterior(*backend, *tiny.network, tiny.options, *fit, readings);
  ASSERT_TRUE(posterior.ok()) << posterior.status();
  for (int node = 0; node < readings.sensors; ++node) {
    const bool known = moments[node].count >= 10 && sizes[node] > 0;
    const double limit = 20 * (known ? sizes[node] : std::ranges::max(sizes)) + 1e-4;
    for (int step = 0; step < readings.steps; ++step) {
      const Marginal marginal = posterior->At(step, node, /*with_noise=*/true, 1.645);
      ASSERT_TRUE(std::isfinite(marginal.sd + marginal.upper - marginal.lower) &&
                  marginal.lower <= marginal.median && marginal.median <= marginal.upper);
      ASSERT_LE(std::max(std::abs(marginal.mean), std::abs(marginal.median)), limit)
          << "node " << node << ", step " << step;
    }
  }
}

TEST(TinyNetworks, OfEveryKindGetSensibleEstimates) {
  for (uint32_t seed = 1; seed <= (std::getenv("STDGMRF_SOAK") != nullptr ? 1000 : 200); ++seed) {
    SCOPED_TRACE(seed);
    ExpectSensibleEstimates(RandomTinyNetwork(seed));
  }
}

TinyNetwork Rain(const std::vector<Point>& points, int steps) {
  const int nodes = static_cast<int>(points.size());
  TinyNetwork tiny = {std::make_unique<Network>(Must(GraphFromPositions({false, points}))),
                      Readings(0, steps, nodes)};
  for (int cell = 0; cell < steps * nodes; ++cell)
    tiny.readings.value[cell] = cell / nodes % 10 == 4 ? 3 : 0;
  return tiny;
}

TEST(TinyNetworks, WithNineZerosOfTen) {
  for (int wet = 0; wet < 10; ++wet) {
    for (const bool iterate : {false, true}) {
      TinyNetwork tiny = Rain({{0, 0}, {1, 0}}, 5);
      std::ranges::fill(tiny.readings.value, 0);
      tiny.readings.value[wet] = 3;
      tiny.options.always_iterate = iterate;
      ExpectSensibleEstimates(std::move(tiny));
    }
  }
}

TEST(TinyNetworks, OfRainGaugesAtOneSpotWithoutNoise) {
  for (const bool iterate : {false, true}) {
    TinyNetwork tiny = Rain({{0, 0}, {0, 0}, {0, 0}, {1, 1}}, 30);
    tiny.readings.value[17] = tiny.readings.value[50] = kNoValue;
    tiny.options = {.noise = 1e-8, .always_iterate = iterate};
    ExpectSensibleEstimates(std::move(tiny));
  }
}

}  // namespace
}  // namespace stdgmrf
