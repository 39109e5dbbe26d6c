#include "core/model/workspace.h"

#include <algorithm>

namespace stdgmrf {

Workspace::Workspace(Backend& backend, const Network& network, int steps, int strands)
    : backend_(backend), network_(network), steps_(steps), strands_(strands) {
  STDGMRF_CHECK(strands == 1 || strands == kStrands);
}

Field Workspace::ScratchAt(size_t index) {
  const auto [found, fresh] = scratch_.try_emplace(index);
  if (fresh) {
    found->second = FieldBuffer(backend_, backend_.ScratchSlots(steps_),
                                std::max(nodes(), network_.composites()));
  }
  return {found->second.view(), /*scratch=*/true, strands_};
}

const Workspace::ResidentPattern& Workspace::Resident(const Pattern& pattern) {
  const auto [found, fresh] = patterns_.try_emplace(&pattern);
  ResidentPattern& resident = found->second;
  if (fresh) {
    resident.row_begin = Buffer<int>(backend_, pattern.row_begin);
    std::vector<int> offsets = pattern.column;
    for (int& offset : offsets) offset *= kLanes;
    resident.cell_offset = Buffer<int>(backend_, offsets);
    resident.mirror = Buffer<int>(backend_, pattern.mirror);
    resident.view = {
        resident.row_begin.data(), resident.cell_offset.data(), pattern.rows(), pattern.entries(),
        !pattern.mirror.empty() && pattern.entries() == int64_t{pattern.rows()} * pattern.rows()};
  }
  return resident;
}

}  // namespace stdgmrf
