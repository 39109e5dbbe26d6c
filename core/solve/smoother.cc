#include "core/solve/smoother.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/solve/banded_smoother.h"
#include "core/solve/cg_smoother.h"
#include "core/solve/partwise_smoother.h"

namespace stdgmrf {

// With a share s of a variance left to n samples, its sd has a relative error of s / sqrt(2 n).
int SamplesNeeded(const Workspace& workspace, const PosteriorSystem& system,
                  absl::FunctionRef<double(size_t cell)> sampled_share) {
  constexpr double kError = 0.045;
  const std::vector<float> precision = system.ReadingPrecisions();
  const size_t nodes = workspace.nodes();
  std::array<double, 2> squares = {};  // In the gaps, and elsewhere.
  std::array<double, 2> count = {};
  // All but the last of the initial steps are context, or lie before the record.
  const int first = std::clamp(system.prior().order() - 1, 0, workspace.steps() - 1);
  for (size_t step = first; step < static_cast<size_t>(workspace.steps()); ++step) {
    for (size_t node = 0; node < nodes; ++node) {
      const size_t kind = precision[step * workspace.network().sensors() + node] > 0 ? 1 : 0;
      squares[kind] += std::pow(sampled_share(step * nodes + node), 2);
      ++count[kind];
    }
  }
  const double share =
      std::max(squares[0] / std::max(count[0], 1.0), squares[1] / std::max(count[1], 1.0));
  const double batches = std::ceil(std::fmin(share, 1) / (2 * kError * kError) / kSampleLanes);
  return kSampleLanes * std::max(static_cast<int>(batches), 1);
}

std::vector<float> MeansOf(const Workspace& workspace, Field x) {
  const Table<float> means(workspace.backend(), workspace.steps(),
                           int64_t{workspace.nodes()} * x.strands);
  Program program;
  program.NewPass().Add(workspace.all_steps(), workspace.nodes(),
                        ReadMeanLane{{}, x, means.view()});
  workspace.backend().Run(program);
  return means.Download();
}

int64_t BandedFactorBytes(const Network& network, const ModelOptions& options, int64_t steps,
                          int covariates) {
  return BandedFactorBytes(network.nodes(), network.spatial().pattern.entries(), options, steps,
                           covariates);
}

int64_t BandedFactorBytes(double nodes, double entries, const ModelOptions& options, int64_t steps,
                          int covariates) {
  // In a step, about where the two take equally long: at 78 nodes for order 2 on a sparse graph.
  const double most_multiplications = std::max(5e6, 1500 * entries);
  constexpr double kMostBytes = 2e9;
  const bool varies =
      options.per_step || (covariates > 0 && options.temporal == TemporalKind::kNeural);
  const double lags = options.lags();
  const double multiplications =
      nodes * nodes * nodes * ((lags + 1) * (lags + 1) / 2 + lags * (lags + 1));
  const double bytes = sizeof(float) * static_cast<double>(steps) * nodes * nodes * (lags + 1);
  const bool fits = multiplications <= most_multiplications && bytes <= kMostBytes;
  return fits && !varies && !options.always_iterate ? static_cast<int64_t>(bytes) : 0;
}

std::unique_ptr<Smoother> MakeSmoother(Backend& backend, const Architecture& architecture,
                                       int steps) {
  if (BandedFactorBytes(architecture.network(), architecture.options(), steps,
                        architecture.covariates()) > 0) {
    return std::make_unique<BandedSmoother>(backend, architecture, steps);
  }
  const Network& network = architecture.network();
  const double parts = architecture.parts();
  if (parts > 1 &&
      BandedFactorBytes(network.nodes() / parts, network.spatial().pattern.entries() / parts,
                        architecture.options(), int64_t{steps} * architecture.parts(), 0) > 0)
    return std::make_unique<PartwiseSmoother>(backend, architecture, steps);
  return std::make_unique<CgSmoother>(backend, architecture, steps);
}

}  // namespace stdgmrf
