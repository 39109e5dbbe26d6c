// The simulator works on Fourier transforms. This undoes its steps on the lattice itself.

#include <numeric>

#include "client/simulator/advection.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

constexpr int kSide = 7;
using Lattice = std::vector<double>;

// centre * x + Σ_neighbours (each - nᵀwind / 2) * x_neighbour
Lattice ApplyStencil(const Lattice& in, double centre, double each, Wind wind = {0, 0}) {
  Lattice out(in.size());
  for (int cell = 0; cell < kSide * kSide; ++cell) {
    out[cell] = centre * in[cell];
    for (const auto& [dx, dy] : {std::pair(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
      const int neighbour =
          (cell / kSide + dx + kSide) % kSide * kSide + (cell + dy + kSide) % kSide;
      out[cell] += (each - (dx * wind.u + dy * wind.v) / 2) * in[neighbour];
    }
  }
  return out;
}

TEST(AdvectionSimulator, FollowsThePapersEquations) {
  AdvectionSimulator simulator(kSide, 4);
  AdvectionSimulator twin(kSide, 4);
  const auto next_draws = [&] {
    Lattice draws(size_t{kSide} * kSide);
    for (double& draw : draws) draw = twin.Normal();
    return draws;
  };
  Lattice state = simulator.Next({});
  Lattice draws = next_draws();
  const double mean = std::accumulate(draws.begin(), draws.end(), 0.0) / (kSide * kSide);
  for (double& draw : draws) draw -= mean;
  EXPECT_THAT(ApplyStencil(state, 4, -1), testing::Pointwise(testing::DoubleNear(1e-9), draws));

  for (int substep = 0; substep < 4; ++substep) {
    Lattice term = state;
    for (int power = 1; power <= 3; ++power) {
      term = ApplyStencil(term, -0.04, 0.01, {-0.3, 0.3});
      for (size_t i = 0; i < term.size(); ++i) state[i] += term[i] /= power;
    }
  }
  Lattice innovation = simulator.Next({});
  for (size_t i = 0; i < state.size(); ++i) innovation[i] -= state[i];
  EXPECT_THAT(ApplyStencil(innovation, 10, -1),
              testing::Pointwise(testing::DoubleNear(1e-9), next_draws()));
}

}  // namespace
}  // namespace stdgmrf
