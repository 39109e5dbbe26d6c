// The model that users get when they choose nothing.
//
// ModelOptions' own initial values are that model. The defaults here are those that follow from
// another choice. The server, the tests and the benchmarks all take them from this one place.

#pragma once

#include "core/model/options.h"

namespace stdgmrf {

// The default depths for this kind of temporal layer, in the paper's model if `plain`.
ModelOptions DefaultOptions(TemporalKind temporal, bool plain);

// How many nearest nodes should widen a triangulation.
int DefaultNearestNeighbours(int nodes, const ModelOptions& options);

}  // namespace stdgmrf
