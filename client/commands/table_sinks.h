// Estimates as CSV in the shape of a file of readings.

#pragma once

#include <memory>

#include "client/commands/answers.h"

namespace stdgmrf {

// A row for each step, and a column of means for each node.
std::unique_ptr<EstimateSink> MakeMeansTable();

// Sound readings as they were, and means in place of gaps and faults.
std::unique_ptr<EstimateSink> MakeFilledTable(const Invocation& invocation,
                                              const TableShape& shape);

}  // namespace stdgmrf
