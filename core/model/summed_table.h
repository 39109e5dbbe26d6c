// A row of floats for each step, which a kernel fills and the next wants summed over the steps.

#pragma once

#include <vector>

#include "core/backend/backend.h"

namespace stdgmrf {

class SummedTable {
 public:
  SummedTable(Backend& backend, int steps, int columns);

  // Its rows are padded.
  Slices<float> view() const { return table_.view(); }

  // Returns where the sum of these rows will be, until the next call. There must be some.
  float* AppendSum(Program& program, StepRange rows);

 private:
  Backend* backend_;
  int width_;
  Table<float> table_;
  std::vector<Buffer<float>> levels_;  // Of the tree of sums.
};

}  // namespace stdgmrf
