// Summarises what a fit has learned about how values move, for any kind of temporal layer.
//
// A node's stencil is its row of F_τ: a weight w for each source, which lies d away. The
// persistence is Σ w. The velocity is -Σ w d / Σ w τ, and the diffusion follows from Σ w |d|².

#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/backend/backend.h"
#include "core/model/architecture.h"

namespace stdgmrf {

// The moments of the transition's stencil, averaged over nodes. Times are in steps.
struct DynamicsSummary {
  double persistence = 0;
  std::optional<Point> velocity;  // These two need edges with directions.
  std::optional<double> diffusion;
  double noise_sd = 0;  // The median sensor's at a typical reading, in the readings' unit.
};

struct StencilWeight {
  int lag;
  int node;
  double weight;
};

// The temporal layers' values on the host, averaged over steps. The network must outlive it.
class LearnedDynamics {
 public:
  using State = std::vector<double>;  // [node][column], for any number of columns.
  using Past = std::deque<State>;     // One for each lag, the latest first.

  // Of `inputs`, only the span and the covariates matter.
  static absl::StatusOr<LearnedDynamics> Evaluate(Backend& backend, const Network& network,
                                                  const ModelOptions& options,
                                                  const Encoding& encoding,
                                                  const NamedParameters& named,
                                                  const Inputs& inputs);

  DynamicsSummary Summarise() const;
  // The node's row of each F_τ, by lag and then by falling size.
  std::vector<StencilWeight> Stencil(int node) const;
  // The steps after which a disturbance has faded to a hundredth, or `most`. Each cell takes
  // away the share of it that `gain` gives; see context.h.
  int Memory(int most, absl::FunctionRef<double(int step, int node)> gain) const;

  // The factor by which its fastest-growing mode grows in a step, by power iteration. Above 1, an
  // estimate far from any reading runs away.
  double Growth() const;

  int order() const { return static_cast<int>(lags_.size()); }
  // Moves departures from the trend on by a step, and returns the new one. `past` must hold at
  // least one state.
  State& Advance(Past& past) const;

 private:
  Past Disturbance() const;

  struct Matrix {
    const Pattern* pattern;
    std::vector<double> values;
  };

  explicit LearnedDynamics(const Graph& graph) : graph_(&graph) {}

  const Graph* graph_;
  std::vector<std::vector<Matrix>> lags_;
  double noise_sd_ = 0;
};

}  // namespace stdgmrf
