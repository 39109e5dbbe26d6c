// The layers' values against the paper's formulas, worked by hand. The dense reference takes these
// values as given.

#include "core/backend/cpu/cpu_backend.h"
#include "core/model/dynamics.h"
#include "core/model/layers/spatial_layers.h"
#include "core/model/layers/temporal_layers.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

// 0 -> 1 -> 2 along x. Values are the entries 00 01, 11 10 12, 22 21, and then three biases.
const Network& Chain() {
  static const Network network(
      GraphFromEdges(3, {{0, 1}, {1, 2}}, {false, {{0, 0}, {1, 0}, {2, 0}}}));
  return network;
}

void ExpectValues(const FormulaLayer& layer, const std::vector<double>& parameters,
                  const std::vector<double>& expected) {
  std::vector<double> values(expected.size());
  layer.Evaluate(parameters, values);
  EXPECT_THAT(values, testing::Pointwise(testing::DoubleNear(1e-12), expected));
}

TEST(Layers, Autoregressive) {
  ExpectValues(*MakeAutoregressiveLayer(Chain(), {}), {0.1, 0.8}, {0.8, 0.8, 0.8, 0.1, 0.1, 0.1});
}

TEST(Layers, Diffusion) {
  // The mean degree is 4/3, so ω is 0.3.
  ExpectValues(*MakeDiffusionLayer(Chain(), {.bias = false}), {0.9, 0.4},
               {0.6, 0.3, 0.3, 0.3, 0.3, 0.6, 0.3, 0, 0, 0});
  ExpectValues(*MakeDiffusionLayer(Chain(), {.bias = false, .degree_normalised = true}), {0.9, 0.4},
               {0.5, 0.4, 0.5, 0.2, 0.2, 0.5, 0.4, 0, 0, 0});
}

TEST(Layers, FlowTellsUpstreamFromDownstream) {
  // The mean degree is 2/3, so ω is 0.15 and ζ is 0.6.
  ExpectValues(*MakeFlowLayer(Chain(), {.bias = false}), {1, 0.1, 0.4},
               {0.85, 0.15, 0.25, 0.6, 0.15, 0.4, 0.6, 0, 0, 0});
}

TEST(Layers, AdvectionTakesFromUpwindAndConserves) {
  // d² is 0.12 and v is 0.6.
  ExpectValues(*MakeAdvectionLayer(Chain(), {.bias = false}), {0.4, 0.8, 5},
               {1.18, -0.18, 0.76, 0.42, -0.18, 0.58, 0.42, 0, 0, 0});
}

TEST(Layers, Spatial) {
  // γ is 1/2, and the degrees 1, 2, 1 have the geometric mean 2^(1/3).
  const double end = 3 / std::pow(2, 1.0 / 6);
  const double middle = end * std::sqrt(2);
  ExpectValues(*MakeSpatialLayer(Chain(), {}), {std::log(3), std::atanh(-0.5), 0, 7},
               {end, -end / 2, middle, -middle / 4, -middle / 4, end, -end / 2, 7, 7, 7});
}

TEST(Dynamics, ReadsVelocityDiffusionAndStencilOffTheLayers) {
  constexpr int kNodes = 8;
  std::vector<Edge> ring;
  ring.reserve(kNodes);
  for (int node = 0; node < kNodes; ++node)
    ring.push_back({node, (node + 1) % kNodes, 1, Point{10, 0}});
  const Network network(GraphFromEdges(kNodes, ring, {}));
  // Each layer keeps 0.7 in place, and takes 0.3 from 10 units upstream.
  Fit fit;
  for (const std::string layer : {"lag1.0.", "lag1.1."}) {
    fit.parameters[layer + "persistence"].values = {1};
    fit.parameters[layer + "from_upstream"].values = {0.3};
  }
  const ModelOptions options = {.temporal = TemporalKind::kFlow,
                                .temporal_layers = 2,
                                .order = 1,
                                .plain = true,
                                .noise = 0.25};
  const LearnedDynamics dynamics = Must(
      LearnedDynamics::Evaluate(*MakeCpuBackend(), network, options, fit.encoding, fit.parameters,
                                Encode(network, options, fit.encoding, Readings(0, 2, kNodes))));
  const DynamicsSummary summary = dynamics.Summarise();
  EXPECT_NEAR(summary.persistence, 1, 1e-6);
  EXPECT_NEAR(summary.velocity.value_or(Point{}).x, 6, 1e-5);
  EXPECT_NEAR(summary.diffusion.value_or(0), 2 * 0.3 * 0.7 * 100 / 4, 1e-4);
  EXPECT_DOUBLE_EQ(summary.noise_sd, 0.25);
  const std::vector<StencilWeight> stencil = dynamics.Stencil(4);
  EXPECT_EQ(stencil[1].node, 3);
  EXPECT_NEAR(stencil[1].weight, 0.42, 1e-6);
}

}  // namespace
}  // namespace stdgmrf
