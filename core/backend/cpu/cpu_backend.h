// The CPU back end. Threads divide a pass by steps, and run all its stages on a step while that
// step is in cache. Results do not depend on the number of threads.

#pragma once

#include <memory>

#include "core/backend/backend.h"
#include "core/backend/cpu/instruction_set.h"

namespace stdgmrf {

struct CpuOptions {
  int threads = 0;          // Zero for every core.
  bool background = false;  // Gives up worker threads to back ends that are not.
  InstructionSet instruction_set = SupportedInstructionSets().front();
};

std::unique_ptr<Backend> MakeCpuBackend(const CpuOptions& options = {});

// For an untouched array that will be swept whole. With small pages it would keep missing the TLB,
// and take a fault for each. This is only advice.
void AdviseHugePages(void* memory, size_t bytes);

}  // namespace stdgmrf
