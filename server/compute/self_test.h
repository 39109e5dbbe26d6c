#pragma once

#include <ostream>

#include "server/compute/compute.h"
#include "server/compute/self_check.h"

namespace stdgmrf {

// Checks the GPU against the CPU with every kind of temporal layer and both trainers, and prints
// both speeds. Without a GPU, and unless one was demanded, says so and checks the CPU's fastest
// instruction set against its baseline.
absl::Status RunSelfTest(const ComputeOptions& options, std::ostream& out,
                         CheckProblem problem = {.side = 24, .steps = 64});

}  // namespace stdgmrf
