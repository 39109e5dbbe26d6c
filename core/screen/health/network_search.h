// Judges every sensor against its peers.
//
// A faulty sensor also spoils the predictions of those that have it as a peer. So the sensor with
// the most evidence against it is taken first, and the others are judged again without it.

#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/model/encoding.h"
#include "core/screen/health/peer_model.h"

namespace stdgmrf {

// Of the nodes. Error codes and limits are no values.
NodeSeries SeriesOf(int nodes, const Encoding& encoding, const Readings& readings);

bool AnyOverlaps(std::span<const FaultSpan> fault_spans, const FaultSpan& span);

// Keeps the fault spans that are `known` or large, and those that go on or ended after step
// `watched_from`, if that is given.
std::vector<FaultSpan> SearchNetwork(const Network& network, const Encoding& encoding,
                                     const Readings& readings, std::span<const FaultSpan> known,
                                     std::optional<int64_t> watched_from,
                                     std::vector<PeerModel> models);

}  // namespace stdgmrf
