// Schedules programs on a device: one launch for each stage, and one graph for a compiled program.
//
// Each job has its own stream, and draws on a memory pool. A CG iteration is one graph launch, and
// the host looks at its outcome every eighth. The parameters stay on the device through a training.
// tests/core/device_test.cc holds the counts of launches, transfers and waits.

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
