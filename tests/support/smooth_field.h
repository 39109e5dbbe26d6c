// A seeded network that behaves as a real one does: near sensors agree, values persist, and each
// site has a level of its own.

#pragma once

#include <cmath>
#include <random>

#include "core/data/readings.h"
#include "core/data/score.h"
#include "core/graph/network.h"
#include "core/infer/chain.h"
#include "core/infer/defaults.h"
#include "tests/support/matchers.h"

namespace stdgmrf {

struct SmoothField {
  // Has `extra` more sites than sensors. They come last in `truth`.
  SmoothField(int nodes, int steps, int extra = 0, uint32_t seed = 1) : readings(0, steps, nodes) {
    constexpr int kWaves = 30;
    std::mt19937 random(seed);
    std::normal_distribution<double> normal;
    std::uniform_real_distribution<double> uniform;
    for (int site = 0; site < nodes + extra; ++site)
      sites.push_back({uniform(random), uniform(random)});
    truth.assign(sites.size(), std::vector<double>(steps, 20));
    const auto add = [&](double amplitude, const auto& weight_at) {
      double state = normal(random);
      for (int step = 0; step < steps; ++step) {
        state = 0.9 * state + 0.436 * normal(random);
        for (size_t site = 0; site < sites.size(); ++site)
          truth[site][step] += amplitude * weight_at(site) * state;
      }
    };
    for (int wave = 0; wave < kWaves; ++wave) {
      const Point number = {2 * normal(random), 2 * normal(random)};
      const double phase = 7 * uniform(random);
      add(0.7, [&](size_t site) {
        return std::sin(number.x * sites[site].x + number.y * sites[site].y + phase);
      });
    }
    for (size_t site = 0; site < sites.size(); ++site) {
      add(0.3, [&](size_t other) { return other == site ? 1 : 0; });
      const double level = 0.3 * normal(random);
      for (double& value : truth[site]) value += level;
    }
    for (int step = 0; step < steps; ++step) {
      for (int node = 0; node < nodes; ++node)
        At(step, node) = truth[node][step] + 0.1 * normal(random);
    }
    positions.points.assign(sites.begin(), sites.begin() + nodes);
    network = std::make_unique<Network>(
        Must(GraphFromPositions(positions, {.nearest = DefaultNearestNeighbours(nodes, {})})));
  }

  double& At(int step, int node) { return readings.value[readings.Index(step, node)]; }

  // Of every fifth node, over the steps before `end`.
  void ScoreEveryFifth(const Posterior& posterior, int end, bool with_noise, ScoreSum& sum) const {
    for (int node = 0; node < posterior.nodes; node += 5) {
      for (int step = 0; step < end; ++step) {
        const Gaussian estimate = posterior.Standardised(step, node, with_noise);
        sum.Add(posterior.TransformAt(step, node), estimate.mean, estimate.sd, truth[node][step]);
      }
    }
  }

  std::vector<Point> sites;
  std::vector<std::vector<double>> truth;  // [site][step]
  Positions positions;
  std::unique_ptr<Network> network;
  Readings readings;
};

}  // namespace stdgmrf
