// A model's fixed description, validated and in the core's terms.

#pragma once

#include <memory>
#include <string>

#include "core/model/options.h"
#include "server/registry/network_spec.h"
#include "server/registry/time_grid.h"

namespace stdgmrf {

// Sensors times window steps. A cell takes about 500 bytes while it is being solved.
inline constexpr int64_t kMostWindowCells = 24'000'000;

struct ModelSpec {
  // Fills in the message's defaults, which are then stored, so that they never change under a
  // model.
  static absl::StatusOr<ModelSpec> Create(v1::Model message);

  v1::Model message;  // Without its network.
  v1::Network network_message;
  SensorIndex sensors;
  std::unique_ptr<const Network> network;
  ModelOptions options;
  TimeGrid grid;
  int window_steps = 0;
  int64_t retrain_interval = 0;  // Microseconds; zero for never.
};

v1::Transform ToMessage(TransformKind kind);
TransformKind FromMessage(v1::Transform transform);

}  // namespace stdgmrf
