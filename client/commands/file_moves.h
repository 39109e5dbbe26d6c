// Acts on the rows of a file whose positions say that a sensor has moved.

#pragma once

#include "client/commands/commands.h"
#include "client/input/layout/sensor_stays.h"

namespace stdgmrf {

// With --follow-moves, moves each sensor from the time of its first row elsewhere. Otherwise says
// that it could. A model that is `made_for_these_files` starts with each sensor at its first place.
absl::Status FollowMoves(const Client& client, const Invocation& invocation,
                         const SensorStays& stays, bool made_for_these_files);

// Fails if the server would ignore kinds of reading, references and the time of a move.
absl::Status CheckTakesKinds(const v1::Model& model);

}  // namespace stdgmrf
