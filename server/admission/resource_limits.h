// The memory and the processor time that this process may use.
//
// A container's limits are at the root of its control groups. Those of a systemd unit, such as
// MemoryMax= and CPUQuota=, are in the unit's own group or in a slice above it. So every group from
// the process's own up to the root counts. They are mounted at /sys/fs/cgroup, or at
// STDGMRF_CGROUP_ROOT if that is set.

#pragma once

#include <cstdint>

namespace stdgmrf {

// Three quarters of the machine's memory, or of the least limit.
int64_t DefaultMemoryBudget();

// The cores that the process may run on, or the least quota rounded up if that is fewer. More
// threads would use a quota up early in each period, and then all stand still.
int DefaultThreads();

}  // namespace stdgmrf
