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

// The cells that conjugate gradients work on at once in a solve, which is none with the banded
// factor.
int64_t SolvingCells(const Network& network, const ModelOptions& options, int64_t steps,
                     int covariates);
// The same on average through a training, on a back end that takes so many rows at once. The
// strands of a step count as one cell, and the solves of the whole record count too.
int64_t TrainingCells(const Network& network, const ModelOptions& options, int64_t steps,
                      int covariates, int rows_at_once);

MemoryEstimate EstimateMemory(const Network& network, const ModelOptions& options, int64_t steps,
                              int covariates);

// For all the quantities of a model, and their joint solve.
MemoryEstimate EstimateMemory(const Network& network, const Quantities& quantities, int64_t steps,
                              int covariates);

}  // namespace stdgmrf
