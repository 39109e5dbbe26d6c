#include "core/model/options.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/data/correlation_graph.h"

namespace stdgmrf {
namespace {

absl::Status CheckRange(const char* field, int value, int least, int most) {
  if (value >= least && value <= most) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(field, " is ", value, "; it must be between ", least, " and ", most));
}

absl::Status CheckPositive(const char* field, std::optional<double> value) {
  if (!value || (std::isfinite(*value) && *value > 0)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(field, " is ", *value, "; it must be a positive number"));
}

// Checks that the readings can stand in for positions and edges.
absl::Status CheckLearnable(const ModelOptions& options, const Network& network) {
  const char* obstacle = nullptr;
  if (options.fixed_graph) obstacle = "with fixed_graph";
  if (options.temporal == TemporalKind::kAdvection || options.temporal == TemporalKind::kNeural)
    obstacle = "for advection and neural layers";
  if (network.composites() > 0) obstacle = "where sensors sum nodes";
  static_assert(kMostNodesForCorrelations == 5000);
  if (network.nodes() > kMostNodesForCorrelations) obstacle = "for over 5,000 nodes";
  if (obstacle == nullptr) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("the graph is empty, and cannot come from the readings ", obstacle,
                   "; give the sensors positions, or give a list of edges"));
}

}  // namespace

bool LacksGraph(const Network& network) {
  const Graph& graph = network.spatial();
  return graph.nodes() > 1 && graph.positions.points.empty() &&
         graph.pattern.entries() == graph.nodes();
}

absl::Status ValidateOptions(const ModelOptions& options, const Network& network) {
  RETURN_IF_ERROR(CheckRange("temporal_layers", options.temporal_layers, 1, 64));
  RETURN_IF_ERROR(CheckRange("spatial_layers", options.spatial_layers, 0, 16));
  RETURN_IF_ERROR(CheckRange("order", options.order, 1, 24));
  RETURN_IF_ERROR(CheckRange("samples", options.samples, 0, 10'000));
  RETURN_IF_ERROR(CheckRange("iterations", options.iterations, 0, 1'000'000));
  RETURN_IF_ERROR(CheckPositive("noise", options.noise));
  RETURN_IF_ERROR(CheckPositive("spike_threshold", options.spike_threshold));
  if (LacksGraph(network)) RETURN_IF_ERROR(CheckLearnable(options, network));
  const bool neural = options.temporal == TemporalKind::kNeural;
  if ((neural || options.temporal == TemporalKind::kAdvection) &&
      !network.temporal().has_directions() &&
      network.temporal().pattern.entries() > network.nodes()) {
    return absl::InvalidArgumentError(
        "advection and neural layers need each edge's direction; give every sensor a position, or "
        "every edge dx and dy");
  }
  if (options.per_step && (neural || !options.plain)) {
    return absl::InvalidArgumentError(
        "per_step needs plain, and a temporal kind other than neural, which varies through "
        "covariates instead");
  }
  if (network.composites() > 0 &&
      (options.transform == TransformKind::kSqrt || options.transform == TransformKind::kLog)) {
    return absl::InvalidArgumentError(
        "a sensor that sums nodes is linear only in untransformed values; use transform none");
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
