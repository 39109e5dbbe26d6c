// Every kernel body, compiled once for each instruction set and chosen at run time.

#pragma once

#include <string_view>
#include <vector>

#include "core/backend/program.h"

namespace stdgmrf {

// Layer products are fastest on tiles of exactly this many steps.
inline constexpr int kStepsPerTile = 4;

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
};

// What this processor supports, fastest first.
std::vector<InstructionSet> SupportedInstructionSets();

}  // namespace stdgmrf
