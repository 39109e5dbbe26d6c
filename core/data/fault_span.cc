#include "core/data/fault_span.h"

#include <algorithm>

#include "core/data/readings.h"

namespace stdgmrf {

bool FaultSpan::WasAnEvent() const {
  constexpr int kLongestEventSteps = 96;
  return !ongoing && !gross && problem != Problem::kDead && last() - since < kLongestEventSteps;
}

double FaultSpan::Corrected(double reading, int64_t step) const {
  const double offset_then = offset + drift * static_cast<double>(std::min(step, last()) - last());
  return gain > 0 ? level + (reading - offset_then - level) / gain : kNoValue;
}

std::vector<FaultSpan> FaultSpan::Outside(int64_t from, int64_t to) const {
  if (first() > to || (last() < from && !ongoing)) return {*this};
  std::vector<FaultSpan> parts;
  if (first() < from) {
    FaultSpan& before = parts.emplace_back(*this);
    before.shift.last = std::min(last(), from - 1);
    before.ongoing = before.shift.open = false;
  }
  if (last() > to) {
    FaultSpan& after = parts.emplace_back(*this);
    after.shift.first = to + 1;
    after.shift.offset += after.shift.drift * static_cast<double>(after.first() - first());
  }
  return parts;
}

void FaultSpan::Transfer(Archive& archive) {
  constexpr Bounds kStep = {1.0 - kFarthestStep, kFarthestStep - 1.0};
  archive.Number("node", node, {0, archive.nodes() - 1.0});
  archive.Number("problem", problem, {0, static_cast<double>(Problem::kDead)});
  archive.Number("since", since, kStep);
  archive.Number("ongoing", ongoing);
  archive.Number("offset", offset);
  archive.Number("drift", drift);
  archive.Number("gain", gain);
  archive.Number("level", level);
  archive.Number("gross", gross);
  archive.Number("low", low, kAnyNumber);
  archive.Number("high", high, kAnyNumber);
  archive.Number("first", shift.first, kStep);
  archive.Number("last", shift.last, kStep);
  archive.Number("open", shift.open);
  archive.Number("shift_offset", shift.offset);
  archive.Number("shift_drift", shift.drift);
  archive.Number("shift_gain", shift.gain, kPositive);
  archive.Number("shift_holds", shift.holds);
  archive.Require(since <= first() && first() <= last());
}

}  // namespace stdgmrf
