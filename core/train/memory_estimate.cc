#include "core/train/memory_estimate.h"

#include <algorithm>

#include "core/backend/lanes.h"
#include "core/model/stacked_model.h"
#include "core/train/history_cut.h"
#include "core/train/selection.h"

namespace stdgmrf {
namespace {

// Training may add neighbours from the readings.
int64_t MostEntries(const Network& network, const ModelOptions& options, const Graph& graph) {
  const int64_t nodes = network.nodes();
  const bool may_learn = LacksGraph(network) || (!options.plain && !options.fixed_graph &&
                                                 nodes <= kMostNodesForGraphRace);
  if (!may_learn) return graph.pattern.entries();
  return nodes <= kMostNodesForAllPairs ? nodes * nodes
                                        : graph.pattern.entries() + 2 * nodes * kUsualNeighbours;
}

bool TrainsWhole(const ModelOptions& options) {
  return options.per_step || options.trainer == TrainerKind::kElbo;
}

int64_t StepsAtOnce(const Network& network, const ModelOptions& options, int64_t steps,
                    int covariates, int rows_at_once) {
  if (TrainsWhole(options)) return steps;
  return CutHistory(network.nodes(), static_cast<int>(steps), options, covariates, rows_at_once)
      .length;
}

}  // namespace

int64_t SolvingCells(const Network& network, const ModelOptions& options, int64_t steps,
                     int covariates) {
  return BandedFactorBytes(network, options, steps, covariates) > 0 ? 0 : steps * network.nodes();
}

int64_t TrainingCells(const Network& network, const ModelOptions& options, int64_t steps,
                      int covariates, int rows_at_once) {
  // About one iteration in this many belongs to a solve.
  constexpr int kIterationsPerSolving = 30;
  return network.nodes() * StepsAtOnce(network, options, steps, covariates, rows_at_once) +
         SolvingCells(network, options, steps, covariates) / kIterationsPerSolving;
}

MemoryEstimate EstimateMemory(const Network& network, const ModelOptions& options, int64_t steps,
                              int covariates) {
  constexpr int64_t kFloat = sizeof(float);
  constexpr int64_t kField = kLanes * kFloat;
  constexpr int64_t kScratchSteps = 64;  // A few for each thread.
  const int64_t sensors = network.sensors();
  const int64_t bands = options.lags() + 1;
  const int64_t temporal_layers = int64_t{options.lags()} * (options.temporal_layers + 2);
  const int64_t spatial_layers = 2 * options.spatial_layers + 3;
  const int64_t temporal_values =
      temporal_layers * (MostEntries(network, options, network.temporal()) + sensors);
  const int64_t values =
      temporal_values +
      spatial_layers * (MostEntries(network, options, network.spatial()) + sensors);

  // Bytes for each step.
  const int64_t kept = sensors * (64 + 4 * covariates);
  int64_t solver =
      sensors * (5 * kField + (2 * bands + 6) * kFloat + 40 + 32 * int64_t{covariates});
  if (options.per_step || (covariates > 0 && options.temporal == TemporalKind::kNeural)) {
    solver += (3 * values + sensors * bands * bands) * kFloat;
  }
  const int64_t gradients = (values + sensors * (24 + covariates)) * kFloat;
  const int64_t fixed = values * 40 + sensors * kField * std::min(steps, kScratchSteps) *
                                          (6 + temporal_layers + spatial_layers) / 8;

  const bool whole = TrainsWhole(options);
  const int64_t stretch = StepsAtOnce(network, options, steps, covariates, 1);
  // Selection trains two candidates at once. Each stretch keeps its solution, and the ELBO its own
  // fields.
  const int64_t training =
      stretch * (2 * solver + gradients) +
      steps * (2 * kept + sensors * (kField * (whole ? 6 : 1) + 32 * int64_t{covariates}));
  // A retraining, and an evaluation, end with a solve.
  const int64_t solving =
      steps * (solver + kept) + fixed + BandedFactorBytes(network, options, steps, covariates);
  return {std::max(training + 3 * fixed, solving + steps * kept), solving, steps * kept};
}

MemoryEstimate EstimateMemory(const Network& network, const Quantities& quantities, int64_t steps,
                              int covariates) {
  const ModelOptions& options = quantities.components()[0].options;
  const MemoryEstimate one = EstimateMemory(network, options, steps, covariates);
  const int64_t count = std::ssize(quantities.components());
  // Components may be trained at once. They are solved in turn, so only their posteriors add up.
  const int64_t others = (count - 1) * one.posterior;
  if (quantities.size() == 1 || !CanStack(options))
    return {count * one.training, one.solving + others, one.posterior + others};
  // A partwise solve keeps more of its vectors on the host than in the back end.
  constexpr int64_t kHostFields = int64_t{4} * kLanes * sizeof(float);
  const int64_t nodes = count * network.nodes();
  const int64_t entries = count * (MostEntries(network, options, network.spatial()) + nodes);
  const int64_t stacked = count * (one.solving + kHostFields * steps * network.nodes()) +
                          BandedFactorBytes(static_cast<double>(nodes),
                                            static_cast<double>(entries), options, steps, 0);
  const int64_t kept = count * one.posterior;
  return {std::max(count * one.training, stacked + 2 * kept), std::max(one.solving, stacked) + kept,
          2 * kept};
}

}  // namespace stdgmrf
