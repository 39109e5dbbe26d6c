#include "core/model/summed_table.h"

namespace stdgmrf {

SummedTable::SummedTable(Backend& backend, int steps, int columns)
    : backend_(&backend), width_(PadToLanes(columns)), table_(backend, steps, width_) {}

float* SummedTable::AppendSum(Program& program, StepRange rows) {
  STDGMRF_CHECK(rows.size() > 0);
  Slices<float> table = view().Shifted(rows.begin);
  size_t level = 0;
  for (int count = rows.size(); count > 1; ++level) {
    const int parts = DivideRoundingUp(count, kFanIn);
    const size_t size = static_cast<size_t>(parts) * width_;
    if (level == levels_.size()) levels_.emplace_back();
    if (levels_[level].size() < size) levels_[level] = Buffer<float>(*backend_, size);
    const Slices<float> sums = {levels_[level].data(), width_};
    program.NewPass().Add({0, width_ / kLanes}, parts, ColumnSum{{}, table, sums, count, parts});
    table = sums;
    count = parts;
  }
  return table[0];
}

}  // namespace stdgmrf
