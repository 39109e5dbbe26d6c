// Estimates the memory that training and solving will take, before any is taken. It errs high.

#pragma once

#include <cstdint>

#include "core/model/options.h"
#include "core/model/quantities.h"

namespace stdgmrf {

struct MemoryEstimate {
  int64_t training = 0;
  int64_t solving = 0;
  int64_t posterior = 0;  // What is kept of a solve, with its readings.
};

// The cells that conjugate gradients work on at once, in a solve and in a training. A solve with
// the banded factor has none.
int64_t SolvingCells(const Network& network, const ModelOptions& options, int64_t steps,
                     int covariates);
int64_t TrainingCells(const Network& network, const ModelOptions& options, int64_t steps);

MemoryEstimate EstimateMemory(const Network& network, const ModelOptions& options, int64_t steps,
                              int covariates);

// For all the quantities of a model, and their joint solve.
MemoryEstimate EstimateMemory(const Network& network, const Quantities& quantities, int64_t steps,
                              int covariates);

}  // namespace stdgmrf
