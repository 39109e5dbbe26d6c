// The values that a quantity can take, and readings that say only on which side of one it lay.

#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace stdgmrf {

// How what a sensor measured relates to the number that it gave. Stored, so the numbers are fixed.
enum class Relation : int8_t { kBelow = -1, kEqual = 0, kAbove = 1 };

// The initial values allow everything.
struct ValueRange {
  bool bounded() const { return low > -HUGE_VAL || high < HUGE_VAL; }
  double Clamp(double value) const { return std::clamp(value, low, high); }

  // A reading at a bound means "at or beyond" it.
  Relation RelationOf(double value, Relation stated) const {
    if (value <= low && stated != Relation::kAbove) return Relation::kBelow;
    if (value >= high && stated != Relation::kBelow) return Relation::kAbove;
    return stated;
  }

  // The part of the range that is on this side of `limit`.
  ValueRange Beyond(double limit, Relation relation) const {
    return {relation == Relation::kAbove ? Clamp(limit) : low,
            relation == Relation::kBelow ? Clamp(limit) : high};
  }

  double low = -HUGE_VAL;
  double high = HUGE_VAL;
};

}  // namespace stdgmrf
