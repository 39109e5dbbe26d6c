// Schedules programs on a device: one launch for each stage, and one graph for a compiled program.

#pragma once

#include <memory>

#include "core/backend/backend.h"
#include "core/backend/device/device.h"

namespace stdgmrf {

struct DeviceOptions {
  // Enough to fill the largest GPU; beyond that, workers loop.
  int most_workers = 1 << 16;
};

// The back end has its own stream and pinned memory. If either cannot be had, it starts with that
// error.
std::unique_ptr<Backend> MakeDeviceBackend(Device& device, const DeviceOptions& options = {});

}  // namespace stdgmrf
