#include "core/infer/defaults.h"

#include "core/model/encoding.h"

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
  // Without learned weights, far neighbours only blur. Transport is between near ones.
  if (options.plain || nodes > kMostNodesForLearnedWeights) return 0;
  return nodes <= kMostNodesForAllPairs && !Transports(options.temporal) ? kMostNodesForAllPairs - 1
                                                                         : kUsualNeighbours;
}

}  // namespace stdgmrf
