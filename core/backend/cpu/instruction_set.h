// Every kernel body, compiled once for each instruction set and chosen at run time.

#pragma once

#include <string_view>
#include <vector>

#include "core/backend/cpu/dense_product.h"
#include "core/backend/program.h"

namespace stdgmrf {

// Decaying tails produce denormals, which cost a hundred cycles each on x86.
class FlushDenormals {
 public:
  FlushDenormals();
  ~FlushDenormals();

 private:
  [[maybe_unused]] unsigned saved_ = 0;
};

// The share of a stage that one thread runs at once.
struct Tile {
  StepRange steps;
  int first_row = 0;
  int end_row = 0;
  int slot = 0;  // Of the first step; the others follow.
  // kLanes sums for each step, or for each row if the kernel is ordered in time. Their total then
  // does not depend on how the stage was divided.
  double* partial_sums = nullptr;
};

struct InstructionSet {
  std::string_view name;
  void (*run)(const Kernel& kernel, const Tile& tile);
  void (*multiply)(const DenseProduct& product);
};

// What this processor supports, fastest first.
std::vector<InstructionSet> SupportedInstructionSets();

}  // namespace stdgmrf
