#include "core/infer/defaults.h"

#include "core/model/architecture.h"

namespace stdgmrf {
namespace {

bool Transports(TemporalKind temporal) {
  return temporal == TemporalKind::kAdvection || temporal == TemporalKind::kNeural;
}

}  // namespace

ModelOptions DefaultOptions(TemporalKind temporal, bool plain) {
  ModelOptions options = {.temporal = temporal, .plain = plain};
  // A layer moves a value one edge at most, and transport needs more than that.
  if (Transports(temporal)) options.temporal_layers = 4;
  // Without the terms for each sensor, a second layer is worth its slower solves.
  if (plain) options.spatial_layers = 2;
  return options;
}

int DefaultNearestNeighbours(int nodes, const ModelOptions& options) {
  constexpr int kAll = 100;
  constexpr int kFew = 12;
  // Without learned weights, far neighbours only blur. Transport is between near ones.
  if (options.plain || nodes > Architecture::kMostNodesForLearnedWeights) return 0;
  return nodes - 1 <= kAll && !Transports(options.temporal) ? kAll : kFew;
}

}  // namespace stdgmrf
